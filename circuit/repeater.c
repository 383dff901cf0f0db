#include "circuit/repeater.h"

#include "base/macros.h"

static timer_expired expired;

static void time_next(struct repeater *repeater)
{
    uint32_t delay = repeater->slow;
    if (!repeater->overdue) {
        delay = MIN_OF(repeater->first, repeater->until_overdue);
        repeater->until_overdue -= delay;
    }
    timer_start(repeater->queue, &repeater->timer, delay, expired);
}

static void expired(struct timer *timer)
{
    struct repeater *repeater = CONTAINER_OF(timer, struct repeater, timer);
    enum circuit_expiry expiry = CIRCUIT_EXPIRED;
    if (!repeater->until_overdue) {
        expiry = repeater->overdue ? CIRCUIT_STILL_OVERDUE : CIRCUIT_OVERDUE;
        repeater->overdue = true;
    }
    time_next(repeater);
    repeater->due(repeater, expiry);
}

void repeater_start(struct repeater *repeater, struct timer_queue *queue,
                    struct repeat_intervals intervals, repeater_due *due)
{
    repeater->queue = queue;
    repeater->due = due;
    repeater->first = intervals.first;
    repeater->slow = intervals.slow;
    repeater->until_overdue = intervals.overdue;
    repeater->overdue = !intervals.overdue;
    time_next(repeater);
}

void repeater_stop(struct repeater *repeater)
{
    timer_stop(repeater->queue, &repeater->timer);
}
