#include "base/log.h"
#include "base/memory.h"
#include "mtp/label.h"
#include "mtp/linkset/procedures.h"
#include "mtp/status.h"

#include <stdlib.h>

#define DISCARDED(why)                                                                             \
    {                                                                                              \
        "messages_discarded", "Messages that level 3 could not use or send", "reason", why         \
    }
static const struct counter_info counter_rows[LINKSET_COUNTER_COUNT] = {
    [LINKSET_MANAGEMENT_SENT] = {"management_sent", "Management and test messages originated"},
    [LINKSET_MANAGEMENT_RECEIVED] = {"management_received", "Management and test messages taken"},
    [LINKSET_DISCARDED_MALFORMED] = DISCARDED("malformed"),
    [LINKSET_DISCARDED_WRONG_NETWORK] = DISCARDED("wrong_network_indicator"),
    [LINKSET_DISCARDED_UNKNOWN] = DISCARDED("unknown_heading"),
    [LINKSET_DISCARDED_MISADDRESSED] = DISCARDED("misaddressed"),
    [LINKSET_DISCARDED_UNSENDABLE] = DISCARDED("unsendable"),
    [LINKSET_RESTARTS] = {"restarts", "Times that a first link became available"},
    [LINKSET_IS_AVAILABLE] = {"available", "1 while it takes traffic", .gauge = true},
    [LINKSET_HELD_MSUS] = {"held_msus", "MSUs held for changeover or changeback", .gauge = true},
};

static const struct counter_table counter_table = {"linkset", counter_rows, COUNT_OF(counter_rows)};

static void refresh_gauges(struct counter_group *group)
{
    struct linkset *set = CONTAINER_OF(group, struct linkset, counters);
    set->counts[LINKSET_IS_AVAILABLE] = set->exit.available;
    set->counts[LINKSET_HELD_MSUS] = traffic_held_msus(set);
}

static enum mtp_fate send_msu(struct mtp_exit *exit, const struct sigstp_msu *msu,
                              const struct mtp_origin *origin)
{
    struct linkset *set = CONTAINER_OF(exit, struct linkset, exit);
    /* A softswitch has no links to manage, and could otherwise speak in this node's name. */
    bool forged = is_management(msu) && origin->exit && !linkset_of(origin->exit);
    if (UNLIKELY(forged || !label_fits(VARIANT_ITU, msu)))
        return FATE_BAD_LABEL;
    return traffic_send(set, &set->flows[msu->sls % SLS_COUNT], msu, origin, PRECEDENCE_USER);
}

static void announce(struct mtp_exit *exit, const struct mtp_change *changes, size_t count)
{
    struct linkset *set = CONTAINER_OF(exit, struct linkset, exit);
    route_management_announce(set, changes, count);
    inhibiting_rescue(set);
}

static void answer(struct mtp_exit *exit, void *member UNUSED, const struct mtp_notice *notice)
{
    struct linkset *set = CONTAINER_OF(exit, struct linkset, exit);
    if (notice->kind == NOTICE_UNREACHABLE)
        route_management_refuse(set, notice->affected.point_code);
    else
        flow_control_answer(set, notice);
}

static void relay(struct mtp_exit *exit, const struct mtp_notice *notice)
{
    flow_control_relay(CONTAINER_OF(exit, struct linkset, exit), notice);
}

static time_ms last_held(const struct mtp_exit *exit)
{
    return traffic_last_held(CONTAINER_OF(exit, struct linkset, exit));
}

static const struct mtp_exit_ops exit_ops = {
    .send = send_msu,
    .announce = announce,
    .answer = answer,
    .relay = relay,
    .last_held = last_held,
};

struct linkset *linkset_new(struct mtp_network *network, const struct linkset_settings *settings,
                            struct counter_registry *counters)
{
    struct linkset *set = allocate(sizeof *set);
    set->exit = (struct mtp_exit){.ops = &exit_ops, .kind = "linkset"};
    set->timers = network->timers;
    set->registry = counters;
    set->counters = (struct counter_group){
        .table = &counter_table, .values = set->counts, .refresh = refresh_gauges};
    /* traffic.c bounds them all together. */
    FOR_EACH_FLOW(flow, set)
        flow->held.octets.limit = flow->retrieved.octets.limit = SIZE_MAX / 2;
    mtp_attach(network, &set->exit);
    route_management_start_afresh(set);
    linkset_reconfigure(set, settings);
    counters_register(counters, &set->counters);
    return set;
}

void linkset_reconfigure(struct linkset *set, const struct linkset_settings *settings)
{
    set->settings = settings;
    set->exit.name = set->counters.instance = settings->name;
    set->exit.reroute_delay = settings->timers.t6;
    FOR_EACH_LINK(link, set)
        mtp_link_take_name(link);
    route_management_note_availability(set);
}

void linkset_free(struct linkset *set)
{
    mtp_detach(&set->exit);
    traffic_discard(set);
    for (size_t slc = 0; slc < LINKSET_MAX_LINKS; slc++) {
        if (set->links[slc])
            mtp_link_free(set->links[slc]);
    }
    route_management_release(set);
    timer_stop(set->timers, &set->restart.wait);
    timer_stop(set->timers, &set->restart.t19);
    timer_stop(set->timers, &set->flow_control.forget);
    counters_unregister(&set->counters);
    free(set);
}

struct mtp_exit *linkset_exit(struct linkset *set)
{
    return &set->exit;
}

struct linkset *linkset_of(struct mtp_exit *exit)
{
    return exit && exit->ops == &exit_ops ? CONTAINER_OF(exit, struct linkset, exit) : NULL;
}

struct mtp_link *linkset_link(const struct linkset *set, unsigned slc)
{
    return slc < LINKSET_MAX_LINKS ? set->links[slc] : NULL;
}

unsigned linkset_available_links(const struct linkset *set)
{
    unsigned count = 0;
    FOR_EACH_LINK(link, set)
        count += link->available;
    return count;
}

struct dependence {
    const struct mtp_exit *exit;
    bool needed;
    bool divertible;
};

static void add_dependence(void *context, struct sigstp_prefix prefix UNUSED,
                           const struct mtp_destination *destination)
{
    struct dependence *dependence = context;
    if (!mtp_has_route(destination, dependence->exit) ||
        mtp_reported_state(destination, dependence->exit) == MTP_UNAVAILABLE)
        return;
    if (mtp_state_without(destination, dependence->exit) == MTP_UNAVAILABLE)
        dependence->needed = true;
    else if (mtp_is_via(destination, dependence->exit))
        dependence->divertible = true;
}

static struct dependence dependence_on(struct linkset *set)
{
    struct dependence dependence = {.exit = &set->exit};
    mtp_visit_destinations(set->exit.network, add_dependence, &dependence);
    return dependence;
}

bool linkset_is_needed(struct linkset *set)
{
    return dependence_on(set).needed;
}

bool linkset_can_divert(struct linkset *set)
{
    return dependence_on(set).divertible;
}

void linkset_review(struct linkset *set)
{
    inhibiting_rescue(set);
    traffic_resume(set);
    restart_consider(set);
    route_management_catch_up(set);
    traffic_update_exit(set);
}

void linkset_begin_drain(struct linkset *set)
{
    set->draining = true;
    set->routes.behind = true;
    route_management_catch_up(set);
}

bool linkset_is_flushed(const struct linkset *set)
{
    FOR_EACH_LINK(link, set) {
        bool has_unsent = link->state == LINK_WORKING && link->level2->ops->queued(link->level2);
        if (has_unsent || (link->changeover.carried && !link->available))
            return false;
    }
    return !traffic_held_msus(set) && !timer_running(&set->routes.catch_up);
}

const char *linkset_state_name(const struct linkset *set)
{
    if (set->exit.available)
        return set->draining ? "draining" : "available";
    return linkset_available_links(set) ? "restarting" : "unavailable";
}
