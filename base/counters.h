/*
 * Counters are declared once, in a table beside their owner, and counted as plain integers in it.
 * The registry lets the control socket and the metrics list them without knowing the owners.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

struct counter_info {
    const char *name; /* lower_snake: "msus_sent" */
    const char *description;
    /* Optional. Adjacent rows that share a name differ in this: "reason", "no_route". */
    const char *label;
    const char *label_value;
    bool gauge; /* a level that also falls, such as a queue's depth */
};

struct counter_table {
    const char *kind; /* what is counted for: "peer", "link" */
    const struct counter_info *rows;
    size_t count;
};

/* One owner's counters. The owner fills the first members, then registers the group. */
struct counter_group {
    const struct counter_table *table;
    const char
        *instance;    /* the owner's name, which is the user's text; NULL if it is the only one */
    uint64_t *values; /* one for each row */
    /* Optional: brings the gauges up to date just before they are read. */
    void (*refresh)(struct counter_group *group);

    struct counter_registry *registry;
    TAILQ_ENTRY(counter_group) entry;
};

struct counter_registry {
    TAILQ_HEAD(, counter_group) groups;
};

void counter_registry_init(struct counter_registry *registry);

/* `registry` may be NULL where nobody reads counters. */
void counters_register(struct counter_registry *registry, struct counter_group *group);

/* Harmless on a group that is not registered. */
void counters_unregister(struct counter_group *group);

void counters_refresh(struct counter_registry *registry);
