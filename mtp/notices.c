/* Neighbours' notices of congestion and of unavailable user parts (Q.704 11.2.3, 11.2.7). */
#include "mtp/changes.h"
#include "mtp/route_table.h"

enum { SHORTEST_SWEEP_MS = 100 };

struct survey {
    const struct mtp_exit *exit;
    bool reached;
    struct sigstp_optional last_sender;
};

struct marking {
    const struct mtp_exit *exit;
    uint8_t level;
    time_ms until;
};

struct sweep {
    time_ms now;
    time_ms next;
};

static bool reaches(const struct mtp_exit *exit, const struct mtp_destination *destination)
{
    return mtp_has_key(destination, exit) || mtp_has_route(destination, exit);
}

static void survey_piece(void *context, struct sigstp_prefix prefix UNUSED,
                         const struct mtp_destination *destination)
{
    struct survey *survey = context;
    if (!reaches(survey->exit, destination))
        return;
    survey->reached = true;
    if (destination->last_sender.given)
        survey->last_sender = destination->last_sender;
}

static void mark(void *context, struct mtp_destination *destination)
{
    const struct marking *marking = context;
    if (reaches(marking->exit, destination)) {
        destination->congestion = marking->level;
        destination->congested_until = marking->until;
    }
}

static void expire_congestion(void *context, struct mtp_destination *destination)
{
    struct sweep *sweep = context;
    if (destination->congested_until <= sweep->now)
        destination->congestion = 0;
    else if (destination->congestion)
        sweep->next = MIN_OF(sweep->next, destination->congested_until);
}

/* Neither ITU's TFC nor its SCON has a message for the end of congestion, so it times out. */
static void sweep_congestion(struct timer *timer)
{
    struct mtp_network *network =
        CONTAINER_OF(timer, struct route_table, congestion_sweep)->network;
    struct sweep sweep = {timer_now(network->timers), TIME_NEVER};
    route_table_walk(network->table, mtp_everything(network), expire_congestion, &sweep);
    route_table_prune(network->table, mtp_everything(network));
    if (sweep.next != TIME_NEVER)
        timer_start(network->timers, timer,
                    (uint32_t)MAX_OF(sweep.next - sweep.now, (time_ms)SHORTEST_SWEEP_MS),
                    sweep_congestion);
}

static void note_congestion(const struct mtp_exit *exit, const struct mtp_notice *notice)
{
    struct mtp_network *network = exit->network;
    struct route_table *table = network->table;
    uint32_t timeout = network->settings->congestion_timeout;
    if (table->destination_count < MTP_MAX_DESTINATIONS &&
        reaches(exit, route_table_cover(table, notice->affected)))
        route_table_entry(table, notice->affected);
    shortcuts_close(table);
    struct marking marking = {exit, MAX_OF(notice->level, 1), timer_now(network->timers) + timeout};
    route_table_walk(table, notice->affected, mark, &marking);
    if (!timer_running(&table->congestion_sweep))
        timer_start(network->timers, &table->congestion_sweep, timeout, sweep_congestion);
}

bool mtp_pass_notice(struct mtp_exit *exit, const struct mtp_notice *notice)
{
    struct mtp_network *network = exit->network;
    struct survey survey = {.exit = exit};
    shortcuts_write_back(network->table, notice->affected);
    mtp_visit(network, notice->affected, survey_piece, &survey);
    if (!survey.reached)
        return false;
    if (notice->kind == NOTICE_CONGESTED)
        note_congestion(exit, notice);

    struct mtp_notice passed = *notice;
    const struct mtp_destination *concerned =
        notice->concerned.given ? mtp_lookup(network, notice->concerned.value) : NULL;
    if (concerned && mtp_is_local(concerned))
        concerned = NULL;
    if (!notice->concerned.given)
        passed.concerned = survey.last_sender;

    mtp_begin_changes(network);
    struct mtp_exit *other;
    TAILQ_FOREACH(other, &network->exits, entry) {
        if (other != exit && other->ops->relay &&
            (!concerned || mtp_has_key(concerned, other) || mtp_is_via(concerned, other)))
            other->ops->relay(other, &passed);
    }
    mtp_end_changes(network);
    return true;
}

void mtp_clear_congestion(struct mtp_exit *exit, struct sigstp_prefix prefix)
{
    route_table_walk(exit->network->table, prefix, mark, &(struct marking){.exit = exit});
}
