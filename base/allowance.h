/* A bound on what one peer can make us do in a period. */
#pragma once

#include "base/timer.h"

/* Zeroed, none of it is spent. Its owner adds to `spent`. */
struct allowance {
    time_ms since;
    uint64_t spent;
};

/* Whether less than `limit` is spent in the period under way, which may begin now. */
static inline bool allowance_left(struct allowance *allowance, const struct timer_queue *timers,
                                  uint64_t limit, uint32_t period_ms)
{
    time_ms now = timer_now(timers);
    if (now - allowance->since >= period_ms)
        *allowance = (struct allowance){.since = now};
    return allowance->spent < limit;
}
