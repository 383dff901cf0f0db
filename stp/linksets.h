/* The node's link sets, and the level 2 under each of their links. */
#pragma once

#include "base/msu_queue.h"
#include "mtp/linkset/linkset.h"
#include "stp/node.h"

struct link_slot {
    const struct link_settings *settings; /* NULL if no link has this code */
    struct level2 *level2;
    bool is_new;   /* in a plan: opened for it */
    bool is_taken; /* by the plan, for this link or another */
};

/* What a removed link set had yet to send, until the new routes are in force. */
struct linkset_backlog {
    const char *network;
    struct msu_queue msus;
    struct linkset_backlog *next;
};

/* The objects of the node's `linksets` roster. */
struct running_linkset {
    struct node *node;
    const struct linkset_settings *settings;
    struct linkset *set; /* NULL while it is only planned */
    bool is_kept;        /* by the plan, perhaps under another name */
    struct link_slot now[LINKSET_MAX_LINKS];
    struct link_slot next[LINKSET_MAX_LINKS];
    /* Of links that a reload removed. Until its changeover ends, such a link keeps its code. */
    struct level2 *remains[LINKSET_MAX_LINKS];
    struct timer tidy;
};
