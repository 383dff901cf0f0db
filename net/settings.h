/* The configuration of transports. */
#pragma once

#include <sigstp/schema.h>

enum transport { TRANSPORT_SCTP, TRANSPORT_SCTP_UDP, TRANSPORT_TCP };

/* The values are the SCTP payload protocol identifiers. */
enum protocol { PROTOCOL_M2UA = 2, PROTOCOL_M3UA = 3, PROTOCOL_M2PA = 5 };

enum sctp_stack { STACK_AUTO, STACK_KERNEL, STACK_USER };

typedef SIGSTP_LIST(const char *) host_list;

struct sctp_settings {
    enum sctp_stack stack;
    uint32_t udp_port;
};

struct listener_settings {
    const char *name;
    enum protocol protocol;
    enum transport transport;
    host_list addresses;
    uint32_t port;
};

struct connect_settings {
    enum transport transport;
    host_list addresses;
    uint32_t port;
    host_list local_addresses;
    uint32_t local_port;
    uint32_t udp_port;
};

/* One association's outgoing queue. */
struct queue_settings {
    uint32_t limit;     /* octets: the discard level */
    uint32_t onset;     /* per cent of the limit */
    uint32_t abatement; /* per cent of the limit */
};

extern const struct sigstp_choice transport_names[];
extern const struct sigstp_choice protocol_names[];

extern const struct sigstp_schema sctp_schema;
extern const struct sigstp_schema listener_schema;
extern const struct sigstp_schema connect_schema;
extern const struct sigstp_schema queue_schema;
