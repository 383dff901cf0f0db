/*
 * Controlled rerouting (Q.704 8): traffic that leaves a working route for a better one first
 * waits, so that it does not overtake what is still on its way over the old one.
 */
#pragma once

#include "base/msu_queue.h"
#include "mtp/destination.h"

/* One for each network: a change of route seldom comes alone. */
struct diversion {
    struct mtp_network *network;
    uint32_t number; /* of the one under way, or of the next */
    time_ms began;
    struct timer timer;
    struct msu_queue held;
};

void diversion_init(struct diversion *diversion, struct mtp_network *network);
void diversion_release(struct diversion *diversion);

/* Holds the SLS values that have just left a working exit. `more_keys`: a server has come back. */
void diversion_consider(struct diversion *diversion, struct mtp_destination *destination,
                        const struct destination_past *past, bool more_keys);

static inline bool diversion_holds_any(const struct diversion *diversion,
                                       const struct mtp_destination *destination)
{
    return destination->held_in == diversion->number;
}

/* False if the MSU has to go on at once, because it is not held or the wait had to be cut short. */
bool diversion_take(struct diversion *diversion, const struct mtp_destination *destination,
                    const struct sigstp_msu *msu, const struct mtp_origin *origin);
