/* The Routing Key parameter, and the messages of registration (RFC 4666 3.6). */
#pragma once

#include "m3ua/settings.h"
#include "xua/message.h"

enum {
    M3UA_REG_REQ = XUA_KIND(M3UA_MSGC_RKM, M3UA_RKM_REG_REQ),
    M3UA_REG_RSP = XUA_KIND(M3UA_MSGC_RKM, M3UA_RKM_REG_RSP),
    M3UA_DEREG_REQ = XUA_KIND(M3UA_MSGC_RKM, M3UA_RKM_DEREG_REQ),
    M3UA_DEREG_RSP = XUA_KIND(M3UA_MSGC_RKM, M3UA_RKM_DEREG_RSP),
};

enum {
    ROUTING_KEY_MAX_DPCS = 16,
    ROUTING_KEY_MAX_OPCS = 256, /* for each DPC, once masks are spelt out */
};

/* One group of the parameter for each key. */
struct routing_key {
    key_list keys;
    struct key_settings key_room[ROUTING_KEY_MAX_DPCS];
    uint32_t opc_room[ROUTING_KEY_MAX_DPCS][ROUTING_KEY_MAX_OPCS];
    uint32_t si_room[ROUTING_KEY_MAX_DPCS][16];
};

/* Reads the groups, for point codes of `bits`; the other parameters are the caller's to find. */
enum m3ua_rkm_reg_status routing_key_read(const struct xua_message *parameters, unsigned bits,
                                          struct routing_key *key);

/* "permission denied"; never NULL. */
const char *registration_status_name(uint32_t status);

/* Writes the groups. */
void routing_key_write(struct writer *writer, const key_list *keys);
