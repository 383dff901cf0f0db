/* Turns changed facts into new states and routes, and announces the difference to every exit. */
#pragma once

#include "mtp/network.h"

/* The narrowest prefix that contains both. */
struct sigstp_prefix prefix_union(struct sigstp_prefix a, struct sigstp_prefix b);

/* Facts within `range` have changed. Takes effect at once, or at the last mtp_end_changes. */
void mtp_note_change(struct mtp_network *network, struct sigstp_prefix range);
