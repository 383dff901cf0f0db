#include "mtp/diversion.h"

#include "mtp/transfer.h"

enum {
    HELD_LIMIT = 4 << 20,
    /* Routes that keep changing, and exits that stay full, cannot prolong the wait beyond this. */
    LONGEST_WAIT_MS = 5000,
};

static void finish(struct diversion *diversion)
{
    timer_stop(diversion->network->timers, &diversion->timer);
    diversion->number++;
    mtp_backlog_reroute(diversion->network, &diversion->held);
}

/* An exit's delay allows for the way from it, not for the time that older traffic spent in it. */
static time_ms safe_end(const struct diversion *diversion)
{
    time_ms end = 0;
    const struct mtp_exit *exit;
    TAILQ_FOREACH(exit, &diversion->network->exits, entry) {
        if (exit->left_in == diversion->number && exit->ops->last_held)
            end = MAX_OF(end, exit->ops->last_held(exit) + exit->reroute_delay);
    }
    return end;
}

static void wait_ended(struct timer *timer)
{
    struct diversion *diversion = CONTAINER_OF(timer, struct diversion, timer);
    struct timer_queue *timers = diversion->network->timers;
    time_ms end = MIN_OF(safe_end(diversion), diversion->began + LONGEST_WAIT_MS);
    if (end > timer_now(timers))
        timer_start(timers, timer, (uint32_t)(end - timer_now(timers)), wait_ended);
    else
        finish(diversion);
}

void diversion_init(struct diversion *diversion, struct mtp_network *network)
{
    *diversion = (struct diversion){.network = network, .number = 1};
    diversion->held.octets.limit = HELD_LIMIT;
}

void diversion_release(struct diversion *diversion)
{
    timer_stop(diversion->network->timers, &diversion->timer);
    msu_queue_release(&diversion->held);
}

static void wait_at_least(struct diversion *diversion, uint32_t delay)
{
    struct timer_queue *timers = diversion->network->timers;
    time_ms now = timer_now(timers);
    if (!timer_running(&diversion->timer))
        diversion->began = now;
    else if (now + delay <= diversion->timer.deadline ||
             now + delay > diversion->began + LONGEST_WAIT_MS)
        return;
    timer_start(timers, &diversion->timer, delay, wait_ended);
}

void diversion_consider(struct diversion *diversion, struct mtp_destination *destination,
                        const struct destination_past *past, bool more_keys)
{
    if (!destination->was_routed)
        return;
    for (unsigned sls = 0; sls < SLS_COUNT; sls++) {
        struct mtp_exit *old = past->by_sls[sls];
        if (!old || (old == destination->by_sls[sls] && !more_keys) || !old->reroute_delay ||
            destination_state_via(destination, old) == MTP_UNAVAILABLE)
            continue;
        if (!diversion_holds_any(diversion, destination))
            destination->held_sls = 0;
        destination->held_in = diversion->number;
        destination->held_sls |= (uint16_t)(1U << sls);
        old->left_in = diversion->number;
        wait_at_least(diversion, old->reroute_delay);
    }
    if (diversion_holds_any(diversion, destination) && destination->held_sls == UINT16_MAX)
        destination->was_routed = false;
}

bool diversion_take(struct diversion *diversion, const struct mtp_destination *destination,
                    const struct sigstp_msu *msu, const struct mtp_origin *origin)
{
    /* Network management keeps no order with users' traffic, and its own timers are running. */
    if (msu->si <= SIGSTP_SI_SPECIAL_TEST || !(destination->held_sls >> (msu->sls % SLS_COUNT) & 1))
        return false;
    if (mtp_backlog_push(&diversion->held, msu, origin))
        return true;
    /* A risk to the order is better than a certain loss. */
    finish(diversion);
    return false;
}
