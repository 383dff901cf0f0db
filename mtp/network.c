#include "mtp/network.h"

#include "base/memory.h"
#include "mtp/changes.h"
#include "mtp/route_table.h"

#include <stdlib.h>
#include <string.h>

#define DISCARDED(why)                                                                             \
    {                                                                                              \
        "msus_discarded", "MSUs discarded", "reason", why                                          \
    }
static const struct counter_info counter_rows[NETWORK_COUNTER_COUNT] = {
    [FATE_SENT] = {"msus_routed", "MSUs handed to a server or link set", "congested", "false"},
    [FATE_SENT_CONGESTED] = {"msus_routed", "MSUs handed to a server or link set", "congested",
                             "true"},
    [FATE_NO_ROUTE] = DISCARDED("no_route"),
    [FATE_UNAVAILABLE] = DISCARDED("unavailable"),
    [FATE_LOOP] = DISCARDED("loop"),
    [FATE_QUEUE_FULL] = DISCARDED("queue_full"),
    [FATE_TOO_LONG] = DISCARDED("too_long"),
    [FATE_BAD_LABEL] = DISCARDED("bad_label"),
    [FATE_NO_USER_PART] = DISCARDED("no_user_part"),
    [NETWORK_RECEIVED] = {"msus_received", "MSUs that came in from peers and links"},
    [NETWORK_REPORTS_IGNORED] = {"reports_ignored", "Route reports that a full table left out"},
};

static const struct counter_table counter_table = {"network", counter_rows, COUNT_OF(counter_rows)};

const char *mtp_discard_reason(enum mtp_fate fate)
{
    return fate > FATE_SENT_CONGESTED ? counter_rows[fate].label_value : NULL;
}

static void mark_own(struct mtp_network *network, bool is_own)
{
    struct sigstp_prefix own = prefix_exact(network->settings->point_code);
    route_table_entry(network->table, own)->is_own = is_own;
    mtp_note_change(network, own);
}

static void adopt(struct mtp_network *network, const struct network_settings *settings)
{
    network->settings = settings;
    network->format = network_format(settings);
    network->counters.instance = settings->name;
    mark_own(network, true);
}

struct mtp_network *mtp_network_new(const struct network_settings *settings,
                                    struct timer_queue *timers, struct counter_registry *counters)
{
    struct mtp_network *network = allocate(sizeof *network);
    network->timers = timers;
    TAILQ_INIT(&network->exits);
    network->table = allocate(sizeof *network->table);
    network->table->network = network;
    route_table_init(network->table, network_format(settings).bits);
    diversion_init(&network->table->diversion, network);
    network->counters = (struct counter_group){.table = &counter_table, .values = network->counts};
    counters_register(counters, &network->counters);
    adopt(network, settings);
    return network;
}

void mtp_network_reconfigure(struct mtp_network *network, const struct network_settings *settings)
{
    mtp_begin_changes(network);
    mark_own(network, false);
    adopt(network, settings);
    mtp_end_changes(network);
}

uint64_t mtp_msus_discarded(const struct mtp_network *network)
{
    uint64_t total = 0;
    for (size_t fate = FATE_SENT_CONGESTED + 1; fate < FATE_COUNT; fate++)
        total += network->counts[fate];
    return total;
}

size_t mtp_msus_held(const struct mtp_network *network)
{
    return network->table->diversion.held.count;
}

void mtp_network_free(struct mtp_network *network)
{
    counters_unregister(&network->counters);
    timer_stop(network->timers, &network->table->congestion_sweep);
    diversion_release(&network->table->diversion);
    route_table_release(network->table);
    free(network->table);
    free(network);
}

void mtp_attach(struct mtp_network *network, struct mtp_exit *exit)
{
    exit->network = network;
    exit->id = ++network->table->last_exit_id;
    exit->available = false;
    exit->has_scope = exit->has_reported = false;
    TAILQ_INSERT_TAIL(&network->exits, exit, entry);
}

static void apply_in_scope(struct mtp_exit *exit, destination_visitor *apply)
{
    if (!exit->has_scope)
        return;
    route_table_walk(exit->network->table, exit->scope, apply, exit);
    mtp_note_change(exit->network, exit->scope);
}

static void clear_report(void *exit, struct mtp_destination *destination)
{
    destination_clear_report(destination, exit);
}

/* The owner may free the exit before the changes end, so nothing may still point at it. */
static void erase(void *exit, struct mtp_destination *destination)
{
    destination_clear_routing(destination, exit);
    destination_clear_report(destination, exit);
    if (destination->keys_changed)
        destination_drop_index(destination);
    for (size_t sls = 0; sls < SLS_COUNT; sls++) {
        if (destination->by_sls[sls] == exit)
            destination->by_sls[sls] = NULL;
    }
}

static void forget_routed(struct mtp_exit *exit)
{
    free(exit->routed.items);
    exit->routed.items = NULL;
    exit->routed.count = 0;
}

void mtp_detach(struct mtp_exit *exit)
{
    TAILQ_REMOVE(&exit->network->exits, exit, entry);
    exit->available = false;
    forget_routed(exit);
    apply_in_scope(exit, erase);
}

struct mtp_exit *mtp_find_exit(const struct mtp_network *network, const char *name)
{
    struct mtp_exit *exit;
    TAILQ_FOREACH(exit, &network->exits, entry) {
        if (strcmp(exit->name, name) == 0)
            break;
    }
    return exit;
}

struct mtp_exit *mtp_exit_by_id(const struct mtp_network *network, uint32_t id)
{
    struct mtp_exit *exit;
    TAILQ_FOREACH(exit, &network->exits, entry) {
        if (exit->id == id)
            break;
    }
    return exit;
}

/* The narrowest prefix that contains both. */
static struct sigstp_prefix prefix_union(struct sigstp_prefix a, struct sigstp_prefix b)
{
    a.wild_bits = MAX_OF(a.wild_bits, b.wild_bits);
    while (!prefix_contains(a, b.point_code))
        a.wild_bits++;
    a.point_code = a.point_code >> a.wild_bits << a.wild_bits;
    return a;
}

static struct mtp_destination *entry_for(struct mtp_exit *exit, struct sigstp_prefix prefix)
{
    exit->scope = exit->has_scope ? prefix_union(exit->scope, prefix) : prefix;
    exit->has_scope = true;
    return route_table_entry(exit->network->table, prefix);
}

static struct mtp_destination *routed_entry_for(struct mtp_exit *exit, struct sigstp_prefix prefix)
{
    APPEND_TO(exit->routed, prefix);
    return entry_for(exit, prefix);
}

void mtp_add_key(struct mtp_exit *exit, const struct key_settings *key)
{
    destination_add_key(routed_entry_for(exit, prefix_exact(key->dpc)),
                        (struct mtp_key){exit, key});
    mtp_note_change(exit->network, prefix_exact(key->dpc));
}

bool mtp_add_route(struct mtp_exit *exit, struct sigstp_prefix destination, uint32_t priority)
{
    bool added = destination_add_route(routed_entry_for(exit, destination),
                                       (struct mtp_route){exit, priority});
    mtp_note_change(exit->network, destination);
    return added;
}

void mtp_claim(struct mtp_exit *exit, uint32_t point_code)
{
    destination_add_claim(routed_entry_for(exit, prefix_exact(point_code)), exit);
    mtp_note_change(exit->network, prefix_exact(point_code));
}

static void note_change_of_all_routed(const struct mtp_exit *exit)
{
    mtp_begin_changes(exit->network);
    FOR_EACH(prefix, exit->routed)
        mtp_note_change(exit->network, *prefix);
    mtp_end_changes(exit->network);
}

void mtp_clear_routing(struct mtp_exit *exit)
{
    struct mtp_destination *last = NULL; /* many keys may have one DPC */
    FOR_EACH(prefix, exit->routed) {
        struct mtp_destination *destination = route_table_cover(exit->network->table, *prefix);
        if (destination != last)
            destination_clear_routing(destination, exit);
        last = destination;
    }
    mtp_begin_changes(exit->network);
    note_change_of_all_routed(exit);
    forget_routed(exit);
    mtp_end_changes(exit->network);
}

void mtp_set_available(struct mtp_exit *exit, bool available)
{
    bool changed = exit->available != available;
    exit->available = available;
    if (changed)
        note_change_of_all_routed(exit);
}

void mtp_set_long_failure(struct mtp_exit *exit, bool long_failure)
{
    bool changed = exit->long_failure != long_failure;
    exit->long_failure = long_failure;
    if (changed)
        note_change_of_all_routed(exit);
}

void mtp_report(struct mtp_exit *exit, struct sigstp_prefix prefix, enum mtp_state state)
{
    struct route_table *table = exit->network->table;
    exit->has_reported = true;
    route_table_walk(table, prefix, clear_report, exit);
    const struct mtp_destination *cover = route_table_cover(table, prefix);
    if (mtp_reported_state(cover, exit) != state) {
        if (cover->prefix.wild_bits == prefix.wild_bits ||
            table->destination_count < MTP_MAX_DESTINATIONS)
            destination_add_report(entry_for(exit, prefix), (struct mtp_report){exit, state});
        else
            exit->network->counts[NETWORK_REPORTS_IGNORED]++;
    }
    mtp_note_change(exit->network, prefix);
}

void mtp_forget_reports(struct mtp_exit *exit)
{
    if (!exit->has_reported)
        return;
    exit->has_reported = false;
    apply_in_scope(exit, clear_report);
}
