/*
 * Calls that the screen has released in the name of their destination. That exchange never heard
 * of them, so the rest of each, up to the RLC, must end here too.
 */
#pragma once

#include <sigstp/plugin.h>

/* Zeroed, with `host` set, it is empty. */
struct refusals {
    struct sigstp_host *host;
    struct refusal *slots;
};

/* Answers an IAM with a REL. */
void refusals_release(struct refusals *refusals, const struct sigstp_network *network,
                      const struct sigstp_msu *iam, uint8_t cause);

/* Whether an ISUP message belongs to a refused call, and has now been dealt with. */
bool refusals_absorb(struct refusals *refusals, const struct sigstp_network *network,
                     const struct sigstp_msu *msu);

void refusals_clear(struct refusals *refusals);
