/*
 * Holds back a share of the new calls to one exchange: in steps while MTP reports congestion
 * (Q.764 2.11, Q.724 13.2), and for a time after the exchange reports overload (Q.764 2.12,
 * Q.724 13.1). The larger share applies.
 */
#pragma once

#include "base/timer.h"

enum { THROTTLE_STEPS = 4 }; /* each holds back another quarter */

/* Zero-initialise, then set `timers`. */
struct throttle {
    struct timer_queue *timers;
    struct timer recovery;
    struct timer overload;
    time_ms deaf_until;
    uint32_t recovery_ms;
    uint8_t step;
    uint8_t overload_level;
    uint8_t owed; /* hundredths of a call, carried over so that the share is exact */
};

/* The times are ISUP's T29 and T30, or TUP's Tue1 and Tue2. */
void throttle_congested(struct throttle *throttle, uint32_t deaf_ms, uint32_t recovery_ms);

/* Level 1 holds back half, level 2 nine in ten. Any other is ignored. */
void throttle_overloaded(struct throttle *throttle, unsigned level, uint32_t hold_ms);

unsigned throttle_percent(const struct throttle *throttle);
bool throttle_admit(struct throttle *throttle);
void throttle_stop(struct throttle *throttle);
