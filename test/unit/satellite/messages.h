/* Messages written from Q.763 and Q.768, between exchanges 101 and 102 and SCM 103. */
#pragma once

#include "test/support/plugin_rig.h"

enum { NEAR = 101, FAR = 102, SCM = 103 };

/* What follows the CIC. 101 is the lower point code, so it controls the odd circuits. */
#define IAM_OF(connection, medium) " 01 " connection " 2001 0a " medium " 02 00 04 0310 2143"
#define IAM IAM_OF("00", "02")
#define IAM_WITH(options) " 01 00 2001 0a 06 02 06 04 0310 2143 " options " 00"
#define SAM " 02 02 00 02 8005"
#define COT_PASSED " 05 01"
#define COT_FAILED " 05 00"
#define ACM " 06 1614 00"
#define ANM " 09 00"
#define REL " 0c 02 00 02 8090"
#define RLC " 10 00"
#define RSC " 12"
#define BLO " 13"
/* Ours, from the international network: no circuit available, and temporary failure. */
#define REL_34 " 0c 02 00 02 87a2"
#define REL_41 " 0c 02 00 02 87a9"

/* The exchanges' point codes in SIUP's label, for a call in each direction. */
#define OUT " 6500 6600 "
#define IN " 6600 6500 "
#define SETUP_64K OUT "01 020102"
#define ACK OUT "02"
#define RELEASE OUT "03"

#define from_near(rig, data) rig_receive_hex(rig, NEAR, FAR, SIGSTP_SI_ISUP, data)
#define from_far(rig, data) rig_receive_hex(rig, FAR, NEAR, SIGSTP_SI_ISUP, data)
#define from_scm(rig, data) rig_receive_hex(rig, SCM, NEAR, SIGSTP_SI_SIUP, data)
#define assert_near_gets(rig, data) assert_sent(rig, FAR, NEAR, data)
#define assert_far_gets(rig, data) assert_sent(rig, NEAR, FAR, data)
#define assert_scm_gets(rig, data) assert_sent(rig, NEAR, SCM, data)

#define ISC_PLUGIN(circuits)                                                                       \
    "plugins: {up: {type: satellite, role: isc, isc: 101, scm: 103, circuits: [" circuits "]}}"
#define RELATION "up/0-12-5:0-12-6"

static inline struct rig *start_isc(void)
{
    return rig_start(ISC_PLUGIN("{remote_isc: 102, cics: [1-15, 17-31]}"));
}

/* `cic` is its two octets, in hex. */
#define connect_medium(rig, cic, medium)                                                           \
    do {                                                                                           \
        from_near(rig, cic IAM_OF("00", medium));                                                  \
        assert_scm_gets(rig, cic OUT "01 0201" medium);                                            \
        from_scm(rig, cic ACK);                                                                    \
        assert_far_gets(rig, cic IAM_OF("00", medium));                                            \
    } while (0)
#define connect_call(rig, cic) connect_medium(rig, cic, "02")
#define connect_wide_call(rig, cic) connect_medium(rig, cic, "08") /* six circuits */

/* Time passes, and nothing leaves but the repeats of this Release. */
#define assert_only_repeats(rig, release)                                                          \
    do {                                                                                           \
        rig_advance(rig, 600000);                                                                  \
        for (unsigned repeat = 0; repeat < 5; repeat++)                                            \
            assert_scm_gets(rig, release);                                                         \
        assert_nothing_sent(rig);                                                                  \
    } while (0)

static inline void finish(struct rig *rig)
{
    assert_nothing_sent(rig);
    rig_stop(rig);
}
