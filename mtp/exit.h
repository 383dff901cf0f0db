/*
 * What the router needs of anything that MSUs leave by and come in from: an M3UA server, a link
 * set, or the node's own user parts. Exits tell the router what they learn and hear from it what
 * the others have learnt; no exit calls another.
 */
#pragma once

#include "base/timer.h"

#include <sigstp/msu.h>
#include <sigstp/schema.h>
#include <sys/queue.h>

struct mtp_destination;
struct mtp_exit;
struct mtp_network;

/* From worst to best. */
enum mtp_state { MTP_UNAVAILABLE, MTP_RESTRICTED, MTP_AVAILABLE };

/* What became of an MSU. Each is a counter of the network. */
enum mtp_fate {
    FATE_SENT,
    FATE_SENT_CONGESTED, /* queued, above the onset level */
    FATE_NO_ROUTE,
    FATE_UNAVAILABLE,
    FATE_LOOP,
    FATE_QUEUE_FULL,
    FATE_TOO_LONG,
    FATE_BAD_LABEL,
    FATE_NO_USER_PART,
    FATE_COUNT,
};

/* Where an MSU came in. */
struct mtp_origin {
    struct mtp_exit *exit;
    void *member;     /* the exit's own handle for the peer or link; may be NULL */
    const char *peer; /* the peer's name; may be NULL */
    bool is_only_way; /* no other exit leads to that peer, so none need be asked */
};

/* Point codes whose state or routing has changed. The prefixes of one announcement are disjoint. */
struct mtp_change {
    struct sigstp_prefix prefix;
    enum mtp_state was;
    enum mtp_state is;
    const struct mtp_destination *destination;
};

enum mtp_notice_kind {
    NOTICE_UNREACHABLE,           /* DUNA, TFP */
    NOTICE_CONGESTED,             /* SCON, TFC */
    NOTICE_USER_PART_UNAVAILABLE, /* DUPU, UPU */
};

/* Q.704 15.17.5 */
enum mtp_user_cause { USER_CAUSE_UNKNOWN, USER_UNEQUIPPED, USER_INACCESSIBLE };

/* News for those who send to `affected`. */
struct mtp_notice {
    enum mtp_notice_kind kind;
    struct sigstp_prefix affected;
    struct sigstp_optional concerned; /* the sender's point code, where it is known */
    uint8_t level;                    /* of congestion: 1 to 3 */
    uint8_t si;
    uint8_t cause;
};

/* None of these may attach or detach an exit. Each but `send` is optional. */
struct mtp_exit_ops {
    /* Copies the MSU out. `origin` is for mtp_backlog_push, should the exit hold it back. */
    enum mtp_fate (*send)(struct mtp_exit *exit, const struct sigstp_msu *msu,
                          const struct mtp_origin *origin);

    /* Every exit hears of every change, those that it caused included. */
    void (*announce)(struct mtp_exit *exit, const struct mtp_change *changes, size_t count);

    /* Answers an MSU that came in by `member`. Called for every such MSU: the exit thins them. */
    void (*answer)(struct mtp_exit *exit, void *member, const struct mtp_notice *notice);

    /* Passes on what another exit was told. */
    void (*relay)(struct mtp_exit *exit, const struct mtp_notice *notice);

    /* Whether sending here could reach the same neighbour that `origin`, another exit, is. */
    bool (*leads_back)(const struct mtp_exit *exit, const struct mtp_origin *origin);

    /* The present while it holds traffic back, or else when it last did. */
    time_ms (*last_held)(const struct mtp_exit *exit);
};

/* Lives in its owner, who fills the members of the first block before attaching it. */
struct mtp_exit {
    const struct mtp_exit_ops *ops;
    const char *name;
    const char *kind; /* "server", "linkset" */
    /* How long traffic waits before it moves from this exit, still usable, to a better route. */
    uint32_t reroute_delay;
    bool congested; /* kept by the owner, for audits and for the operator */

    struct mtp_network *network;
    uint32_t id; /* never used again, so it can stand for an exit that may go away */
    bool available;
    bool long_failure;
    SIGSTP_LIST(struct sigstp_prefix) routed; /* of its keys, routes and claims */
    /* Covers every entry of the table that may point at it. */
    bool has_scope;
    struct sigstp_prefix scope;
    bool has_reported;
    uint32_t left_in; /* the last diversion that took traffic from it */
    TAILQ_ENTRY(mtp_exit) entry;
};
