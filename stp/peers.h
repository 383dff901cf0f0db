/* The configured peers: each comes by one association at a time, and lends it to its protocol. */
#pragma once

#include "base/log.h"
#include "net/endpoint.h"
#include "net/resolver.h"
#include "stp/node.h"
#include "xua/peer.h"

/* What speaks on a peer's association. The association stays the peer's, which frees it. */
struct peer_binding {
    void (*opened)(void *user, struct association *association);
    const struct association_handler *handler;
    void *user;
    /* For M3UA and M2UA: gives the peer its state, its blocking and its goodbye. */
    struct xua_peer *asp;
};

enum peer_counter {
    PEER_CONNECTED,
    PEER_ACTIVE,
    PEER_CONGESTED,
    PEER_QUEUE_BYTES,
    PEER_ASSOCIATIONS,
    PEER_PATH_FAILURES,
    PEER_CONGESTION_ONSETS,
    PEER_TRANSPORT_COUNTER_COUNT,
};

struct peer {
    struct peer_binding binding; /* zeroed while nothing speaks on it: it is then not served */
    struct association *association;
    struct node *node;
    const struct peer_settings *settings;
    struct host_set *hosts;      /* if it connects to us */
    struct connector *connector; /* if we connect to it */
    bool must_match; /* a reload changed its addresses; a name that merely moves closes nothing */
    time_ms changed_at;
    char last_close[128];
    struct log_limit log_limit;
    uint64_t counts[PEER_TRANSPORT_COUNTER_COUNT];
    struct counter_group counters;
};

/* From the peers' commit on, these are the new configuration's. */
struct peer *node_peer(const struct node *node, const char *name);

/* Between prepare and commit: whether the peer stays. If not, its user unbinds it in retire. */
bool node_keeps_peer(const struct node *node, const char *name);

void peer_bind(struct peer *peer, struct peer_binding binding);

/* If there is an association, the binding's `closed` is called and the association is shut down. */
void peer_unbind(struct peer *peer);

/* An association that the peer already has is given up for this one. */
void peer_adopt(struct peer *peer, struct association *association);

/* Whether an association comes from one of the peer's addresses. */
bool peer_has_address_of(const struct peer *peer, const struct association *association);

/* "down", or "connected" on M2PA; else "down", "connected", "inactive" or "active". */
const char *peer_state_name(const struct peer *peer);
