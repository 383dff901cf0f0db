/* The messages of network management (Q.704 15) and of the link test (Q.707 5), in ITU format. */
#pragma once

#include "base/bytes.h"

#include <sigstp/msu.h>

/* The heading octet, with H1 in its high half. Those of the link test have 0x100 added. */
enum management_type {
    MTP_COO = 0x11,
    MTP_COA = 0x21,
    MTP_XCO = 0x31,
    MTP_XCA = 0x41,
    MTP_CBD = 0x51,
    MTP_CBA = 0x61,
    MTP_ECO = 0x12,
    MTP_ECA = 0x22,
    MTP_TFC = 0x23,
    MTP_TFP = 0x14,
    MTP_TFR = 0x34,
    MTP_TFA = 0x54,
    MTP_RST = 0x15,
    MTP_RSR = 0x25,
    MTP_LIN = 0x16,
    MTP_LUN = 0x26,
    MTP_LIA = 0x36,
    MTP_LUA = 0x46,
    MTP_LID = 0x56,
    MTP_LFU = 0x66,
    MTP_LLT = 0x76,
    MTP_LRT = 0x86,
    MTP_TRA = 0x17,
    MTP_UPU = 0x1a,
    MTP_SLTM = 0x111,
    MTP_SLTA = 0x121,
};

enum { TEST_PATTERN_MAX = 15, MANAGEMENT_MAX_LENGTH = 2 + TEST_PATTERN_MAX };

/* The procedure that a message belongs to. */
enum management_group {
    GROUP_CHANGEOVER,
    GROUP_CHANGEBACK,
    GROUP_INHIBITING,
    GROUP_ROUTES,
    GROUP_FLOW_CONTROL,
    GROUP_RESTART,
    GROUP_LINK_TEST,
};

/* Members that the type does not have are zero. */
struct management_message {
    enum management_type type;
    uint32_t opc;
    uint32_t dpc;
    uint8_t slc;
    uint32_t number; /* the last accepted FSN, or the changeback code */
    uint32_t destination;
    uint8_t congestion;
    uint8_t user_part;
    uint8_t cause;
    bool special; /* a test message of service indicator 2 */
    uint8_t pattern_length;
    uint8_t pattern[TEST_PATTERN_MAX];
};

enum management_fault { MANAGEMENT_SOUND, MANAGEMENT_UNKNOWN, MANAGEMENT_MALFORMED };

static inline bool is_management(const struct sigstp_msu *msu)
{
    return msu->si <= SIGSTP_SI_SPECIAL_TEST;
}

/* Octets after the last field are ignored. */
enum management_fault management_decode(const struct sigstp_msu *msu,
                                        struct management_message *message);

/* The MSU's data is in `room`. */
struct sigstp_msu management_encode(const struct management_message *message, uint8_t ni,
                                    uint8_t room[MANAGEMENT_MAX_LENGTH]);

const char *management_name(enum management_type type);
enum management_group management_group(enum management_type type);
