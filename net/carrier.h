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

/* `packet` starts at the SCTP common header, and may be changed. */
typedef void packet_received(void *context, struct carrier *carrier,
                             const struct packet_route *route, uint8_t *packet, size_t length);

struct carrier {
    bool raw;
    union address address; /* may be a wildcard */
    int fd;
    struct event *readable;
    packet_received *received;
    void *context;
    unsigned users;
    LIST_ENTRY(carrier) entry;
};

/* False, with advice, if this process may not open raw sockets. */
bool carrier_may_be_raw(struct error *error);

/* Port 0 takes any free one. `shared` lets it overlap others for which carrier_share is on. */
struct carrier *carrier_open(struct loop *loop, bool raw, const union address *address, bool shared,
                             packet_received *received, void *context, struct error *error);
void carrier_close(struct carrier *carrier);

void carrier_share(const struct carrier *carrier, bool on);

/* `tos` is the whole octet, with the DSCP in its upper six bits. */
bool carrier_send(const struct carrier *carrier, const struct packet_route *route, uint8_t tos,
                  const uint8_t *packet, size_t length);
