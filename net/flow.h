/*
 * usrsctp, run on the loop as a protocol engine with no sockets or receiving threads of its own.
 * To it each association has a private address (AF_CONN) and an inner port; a flow maps those onto
 * the addresses and ports on the wire. So it binds only where it is told to, sees only its own
 * packets, and cannot abort another process's associations.
 */
#pragma once

#include "net/carrier.h"
#include "net/stack.h"

/* Our end on the wire: a listener's, or one connection's. Its owner fills the first members. */
struct flow_port {
    union address address; /* with the SCTP port */
    bool raw;
    uint16_t inner_port;
    uint8_t dscp;
    struct loop_task *wake; /* run when a packet for it has come */

    struct flows *flows;
    struct carrier *carrier;
    int claim;
    LIST_ENTRY(flow_port) entry;
};

struct flow;

/* Starts usrsctp if need be. */
struct flows *flows_of(struct net *net);
void flows_free(struct flows *flows);

/* Lets packets from anyone to this port start flows. */
bool flows_listen(struct flows *flows, struct flow_port *port, struct error *error);
void flows_stop_listening(struct flow_port *port);

/* A flow, to be held, from `port`, whose SCTP port may be 0 for any. NULL on failure. */
struct flow *flow_connect(struct flows *flows, const struct flow_port *port,
                          const union address *remote, uint16_t remote_udp_port,
                          struct error *error);

/* The flow's address in usrsctp, and back; NULL if it is gone. */
void *flow_handle(const struct flow *flow);
struct flow *flow_of_handle(const void *handle);

/* With its SCTP port. */
union address flow_remote(const struct flow *flow);

/*
 * Keeps the flow, and runs `wake` after each of its packets and whenever `due` says so, which is
 * asked after usrsctp's timers have run. It may be called again, for a new owner.
 */
void flow_hold(struct flow *flow, struct loop_task *wake, bool (*due)(struct loop_task *wake));
void flow_release(struct flow *flow);
bool flow_held(const struct flow *flow);
