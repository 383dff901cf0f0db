/* The message signal unit, as every layer and every plugin sees it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The most user data, in octets, that a node carries in one MSU. */
#define SIGSTP_MSU_MAX_LENGTH 8192

/* Service indicators: Q.704 14.2.1; SIUP is Q.768's. */
enum sigstp_si {
    SIGSTP_SI_MANAGEMENT = 0,
    SIGSTP_SI_TEST = 1,
    SIGSTP_SI_SPECIAL_TEST = 2,
    SIGSTP_SI_SCCP = 3,
    SIGSTP_SI_TUP = 4,
    SIGSTP_SI_ISUP = 5,
    SIGSTP_SI_SIUP = 10,
    SIGSTP_SI_COUNT = 16,
};

/*
 * A view: `data` belongs to whoever passed the MSU and lasts only for that call. The fields are
 * those of M3UA's Protocol Data (RFC 4666 3.3.1), so `data` starts after the routing label.
 */
struct sigstp_msu {
    uint32_t opc;
    uint32_t dpc;
    uint8_t si;
    uint8_t ni;
    uint8_t mp;
    uint8_t sls;
    uint32_t length;
    const uint8_t *data;
};

/*
 * The circuit that an ISUP, TUP or SIUP message concerns; false for any other MSU. `wide` selects
 * ANSI's 14-bit ISUP code in place of the 12-bit one.
 */
static inline bool sigstp_msu_cic(const struct sigstp_msu *msu, bool wide, uint16_t *cic)
{
    if ((msu->si == SIGSTP_SI_ISUP || msu->si == SIGSTP_SI_SIUP) && msu->length >= 2) {
        *cic = (uint16_t)((msu->data[0] | msu->data[1] << 8) & (wide ? 0x3fff : 0x0fff));
        return true;
    }
    /* Q.723 2.2: the low four bits of a TUP circuit code are the label's SLS. */
    if (msu->si == SIGSTP_SI_TUP && msu->length >= 1) {
        *cic = (uint16_t)(msu->data[0] << 4 | (msu->sls & 0x0f));
        return true;
    }
    return false;
}
