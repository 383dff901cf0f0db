/* The callbacks that a leg of either protocol is given, and how the leg makes them. */
#pragma once

#include "circuit/circuit.h"
#include "circuit/leg.h"

#include <sigstp/msu.h>

struct circuit_user {
    void *context;
    /* MTP-TRANSFER. It must not call back into the leg. */
    void (*transfer)(void *context, const void *network, const struct sigstp_msu *msu);

    /* The rest are optional. `media` must not call back into the leg. */
    void (*media)(void *context, struct circuit *circuit, enum circuit_media request);
    void (*recheck)(void *context, struct circuit *circuit, enum circuit_recheck step);
    /* For maintenance staff. `text` is a constant; `cic` may be CIRCUIT_NONE. */
    void (*notify)(void *context, const struct circuit_group *trunk, unsigned cic, bool alarm,
                   const char *text);
};

/* `octets` are what follows the routing label. */
void circuit_transfer(const struct circuit_relation *relation, uint8_t si, unsigned cic,
                      const uint8_t *octets, size_t length);

void circuit_request_media(struct circuit *circuit, enum circuit_media request);
void circuit_report_recheck(struct circuit *circuit, enum circuit_recheck step);
void circuit_notify(const struct circuit_relation *relation, unsigned cic, bool alarm,
                    const char *text);
