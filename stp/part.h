/*
 * A node is a row of parts, each of which looks after some sections of the configuration. Starting
 * is a reload from an empty configuration, and stopping is a reload to one.
 */
#pragma once

#include "stp/node.h"

enum drain_stage {
    DRAIN_ANNOUNCE, /* tell neighbours to route around us, and go on relaying */
    DRAIN_WITHDRAW, /* take no new traffic */
    DRAIN_CLOSE,    /* end associations and links in order */
};

/* Each function is optional. */
struct node_part {
    /* 1. In order. Claims what `next` needs, and disturbs nothing. The only step that can fail. */
    bool (*prepare)(struct node *node, const struct config *next, struct error *error);
    /* After a failure, in reverse, from the part that failed: gives back what prepare claimed. */
    void (*abandon)(struct node *node);
    /* 2. In reverse. Removes what `next` does not keep. MSUs can still be routed. */
    void (*retire)(struct node *node, const struct config *next);
    /* 3. In order, within mtp_begin_changes. The old settings are freed afterwards. */
    void (*commit)(struct node *node, const struct config *next);
    /* 4. In order, with the new routes in force. */
    void (*start)(struct node *node);

    /* In reverse. */
    void (*drain)(struct node *node, enum drain_stage stage);
    /* Whether the stage should wait for this part. */
    bool (*is_busy)(const struct node *node, enum drain_stage stage);

    /* In reverse, with nothing configured any more; prepare may never have been called. */
    void (*release)(struct node *node);

    const struct verb *verbs; /* ends with an entry that has no words */
};

/* In order; ends with NULL. */
extern const struct node_part *const node_parts[];
size_t node_part_count(void);

extern const struct node_part networks_part;
extern const struct node_part listeners_part;
extern const struct node_part peers_part;
extern const struct node_part m2ua_peers_part;
extern const struct node_part backhaul_part;
extern const struct node_part servers_part;
extern const struct node_part linksets_part;
extern const struct node_part routes_part;
extern const struct node_part plugins_part;
extern const struct node_part control_part;
