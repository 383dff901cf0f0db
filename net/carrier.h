/* The sockets that carry the user stack's packets: raw IP, or UDP (RFC 6951). */
#pragma once

#include "base/error.h"
#include "net/address.h"
#include "net/loop.h"

/* The ports are UDP's, and 0 over raw IP. */
struct packet_route {
    union address local;
    union address remote;
};

struct carrier;

/* The sockets of one process. Its owner fills the first block. */
struct carriers {
    struct loop *loop;
    uint16_t udp_port; /* 0 for any free one */
    /* `packet` starts at the SCTP common header, and may be changed. */
    void (*received)(struct carrier *carrier, const struct packet_route *route, uint8_t *packet,
                     size_t length);
    /* ICMP says that a packet, of which this is the start, found no UDP port open at `remote`. */
    void (*refused)(struct carrier *carrier, const union address *remote, const uint8_t *packet,
                    size_t length);

    LIST_HEAD(, carrier) open;
};

struct carrier {
    struct carriers *carriers;
    bool raw;
    union address address; /* may be a wildcard */
    int fd;
    struct event *readable;
    bool has_errors; /* a call has failed, so the socket's error queue may hold something */
    unsigned users;
    LIST_ENTRY(carrier) entry;
};

/* False, with advice, if this process may not open raw sockets. */
bool carrier_may_be_raw(struct error *error);

/* Counts one more user of the host's socket, which is opened if need be; NULL on failure. */
struct carrier *carrier_join(struct carriers *carriers, bool raw, const union address *host,
                             struct error *error);

/* The last user closes it. */
void carrier_leave(struct carrier *carrier);

/* `tos` is the whole octet, with the DSCP in its upper six bits. */
bool carrier_send(struct carrier *carrier, const struct packet_route *route, uint8_t tos,
                  const uint8_t *packet, size_t length);
