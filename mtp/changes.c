#include "mtp/changes.h"

#include "base/buffer.h"
#include "base/log.h"
#include "mtp/route_table.h"
#include "mtp/transfer.h"

#include <string.h>

struct changed_destination {
    struct mtp_destination *destination;
    struct destination_past past;
};

/* Both lists are bounded by the size of the table. */
struct review {
    struct mtp_network *network;
    struct buffer changed; /* of struct changed_destination */
    struct buffer changes; /* of struct mtp_change */
};

struct sigstp_prefix prefix_union(struct sigstp_prefix a, struct sigstp_prefix b)
{
    a.wild_bits = MAX_OF(a.wild_bits, b.wild_bits);
    while (!prefix_contains(a, b.point_code))
        a.wild_bits++;
    a.point_code = a.point_code >> a.wild_bits << a.wild_bits;
    return a;
}

static void derive(void *context, struct mtp_destination *destination)
{
    struct review *review = context;
    struct mtp_network *network = review->network;
    size_t available_keys = destination->available_keys;
    struct changed_destination record = {
        destination, {.state = destination->state, .by_key = available_keys > 0}};
    memcpy(record.past.by_sls, destination->by_sls, sizeof record.past.by_sls);

    destination_derive(destination, network->settings->variant == VARIANT_ANSI);

    diversion_consider(&network->table->diversion, destination, &record.past,
                       destination->available_keys > available_keys);
    if (destination->state != record.past.state ||
        (destination->available_keys > 0) != record.past.by_key ||
        memcmp(record.past.by_sls, destination->by_sls, sizeof record.past.by_sls) != 0)
        buffer_append_copy(&review->changed, &record, sizeof record);
}

static void add_change(void *context, struct sigstp_prefix prefix,
                       const struct mtp_destination *destination)
{
    struct review *review = context;
    struct mtp_change change = {prefix, destination->past->state, destination->state, destination};
    buffer_append_copy(&review->changes, &change, sizeof change);
}

static void log_change(const struct mtp_network *network, const struct mtp_destination *destination)
{
    if (destination->state != destination->past->state)
        LOG_LIMITED(LEVEL_INFO, FROM_MTP, "destination %s in %s is %s",
                    prefix_print(destination->prefix, &network->format).text,
                    network->settings->name, mtp_state_names[destination->state].name);
}

static void announce(struct review *review)
{
    struct changed_destination *changed = (void *)buffer_front(&review->changed);
    size_t count = buffer_length(&review->changed) / sizeof *changed;
    for (size_t i = 0; changed && i < count; i++) {
        struct mtp_destination *destination = changed[i].destination;
        destination->past = &changed[i].past;
        log_change(review->network, destination);
        route_table_pieces(review->network->table, destination->prefix, false, add_change, review);
    }

    const struct mtp_change *changes = (void *)buffer_front(&review->changes);
    struct mtp_exit *exit;
    TAILQ_FOREACH(exit, &review->network->exits, entry) {
        if (changes && exit->ops->announce)
            exit->ops->announce(exit, changes, buffer_length(&review->changes) / sizeof *changes);
    }
    for (size_t i = 0; changed && i < count; i++)
        changed[i].destination->past = NULL;
}

/* An exit may change more facts while it listens; those make a further round. */
static void settle(struct mtp_network *network)
{
    struct route_table *table = network->table;
    if (!table->is_stale)
        return;
    struct sigstp_prefix reviewed = table->stale;
    table->open_changes++;
    while (table->is_stale) {
        struct review review = {network, {.limit = SIZE_MAX / 2}, {.limit = SIZE_MAX / 2}};
        table->is_stale = false;
        reviewed = prefix_union(reviewed, table->stale);
        route_table_walk(table, table->stale, derive, &review);
        announce(&review);
        buffer_release(&review.changed);
        buffer_release(&review.changes);
    }
    table->open_changes--;
    route_table_prune(table, reviewed);
}

void mtp_note_change(struct mtp_network *network, struct sigstp_prefix range)
{
    struct route_table *table = network->table;
    shortcuts_close(table);
    mtp_begin_changes(network);
    table->stale = table->is_stale ? prefix_union(table->stale, range) : range;
    table->is_stale = true;
    mtp_end_changes(network);
}

void mtp_begin_changes(struct mtp_network *network)
{
    network->table->open_changes++;
}

void mtp_end_changes(struct mtp_network *network)
{
    if (--network->table->open_changes)
        return;
    settle(network);
    mtp_backlog_reroute(network, &network->table->orphans);
}
