#include "net/flow.h"

#include "base/bytes.h"
#include "base/log.h"
#include "base/memory.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>
#include <usrsctp.h>

enum {
    MAX_FLOWS = 4096,
    BUCKET_BITS = 12,
    /* Flows that nobody holds: handshakes under way, which anyone can start. */
    MAX_LOOSE_FLOWS = 1024,
    LOOSE_LIFE_MS = 10000,
    TICK_MS = 10,
    FIRST_DYNAMIC_PORT = 49152,
    /* RFC 9260 3.1 and 3.2. */
    DESTINATION_PORT_AT = 2,
    TAG_AT = 4,
    CHECKSUM_AT = 8,
    COMMON_HEADER = 12,
    SHORTEST_PACKET = 16,
    CHUNK_INIT = 1,
    CHUNK_ABORT = 6,
    TAG_REFLECTED = 1, /* the T bit, 3.3.7 */
};

struct flow {
    struct flows *flows;
    uintptr_t handle;
    struct carrier *carrier;
    struct packet_route route;
    uint16_t local_port;
    uint16_t remote_port;
    uint16_t inner_port;
    uint8_t dscp;
    struct loop_task *wake; /* NULL while it is loose */
    bool (*due)(struct loop_task *wake);
    time_ms loose_since;
    TAILQ_ENTRY(flow) entry;
    LIST_ENTRY(flow) in_bucket;
};

TAILQ_HEAD(flow_list, flow);
LIST_HEAD(flow_bucket, flow);

struct flows {
    struct net *net;
    struct flow_list held;
    struct flow_list loose; /* the oldest first */
    size_t loose_count;
    LIST_HEAD(, flow_port) listening;
    struct carriers carriers;
    struct timer tick;
    struct flow_bucket buckets[1 << BUCKET_BITS]; /* held and loose alike, by far host and ports */
};

/*
 * usrsctp is one to a process. It may name a flow that has gone, from a state cookie or a closed
 * socket, so it is given a slot and a generation rather than a pointer.
 */
static struct {
    bool started;
    time_ms timers_ran_at;
    uintptr_t generation;
    struct flow *slots[MAX_FLOWS];
} engine;

void *flow_handle(const struct flow *flow)
{
    return (void *)flow->handle; /* NOLINT(performance-no-int-to-ptr): it is never followed */
}

struct flow *flow_of_handle(const void *handle)
{
    struct flow *flow = engine.slots[(uintptr_t)handle % MAX_FLOWS];
    return flow && flow->handle == (uintptr_t)handle ? flow : NULL;
}

union address flow_remote(const struct flow *flow)
{
    union address remote = flow->route.remote;
    address_set_port(&remote, flow->remote_port);
    return remote;
}

static time_ms now(const struct flows *flows)
{
    return timer_now(loop_timers(flows->net->loop));
}

static void count(struct flows *flows, const struct carrier *carrier, enum net_counter counter)
{
    flows->net->counters[carrier->raw ? TRANSPORT_SCTP : TRANSPORT_SCTP_UDP][counter]++;
}

/* Leaves the packet's own checksum zero. */
static uint32_t checksum(uint8_t *packet, size_t length)
{
    memset(packet + CHECKSUM_AT, 0, sizeof(uint32_t));
    return usrsctp_crc32c(packet, length);
}

static int send_packet(void *handle, void *bytes, size_t length, uint8_t tos UNUSED,
                       uint8_t dont_fragment UNUSED)
{
    struct flow *flow = flow_of_handle(handle);
    uint8_t *packet = bytes;
    if (!flow || length < COMMON_HEADER)
        return 0;
    store_be16(packet, flow->local_port);
    uint32_t sum = checksum(packet, length);
    memcpy(packet + CHECKSUM_AT, &sum, sizeof sum);
    /* SCTP repeats what is lost, here as anywhere on the path. */
    if (!carrier_send(flow->carrier, &flow->route, (uint8_t)(flow->dscp << 2), packet, length))
        count(flow->flows, flow->carrier, NET_PACKETS_UNSENT);
    return 0;
}

static struct flow_bucket *bucket_of(struct flows *flows, const struct flow *flow)
{
    /* An IPv4-mapped address ends as its IPv4 one does. */
    const union address *remote = &flow->route.remote;
    uint64_t host_end = remote->any.sa_family == AF_INET ? remote->v4.sin_addr.s_addr
                                                         : remote->v6.sin6_addr.s6_addr32[3];
    uint64_t key = (host_end ^ address_port(remote)) << 32 | (uint32_t)flow->local_port << 16 |
                   flow->remote_port;
    return &flows->buckets[key * 0x9e3779b97f4a7c15 >> (64 - BUCKET_BITS)];
}

static void forget(struct flows *flows, struct flow *flow)
{
    LIST_REMOVE(flow, in_bucket);
    TAILQ_REMOVE(&flows->loose, flow, entry);
    flows->loose_count--;
    engine.slots[flow->handle % MAX_FLOWS] = NULL;
    usrsctp_deregister_address(flow_handle(flow));
    carrier_leave(flow->carrier);
    free(flow);
}

static void tick(struct timer *timer)
{
    struct flows *flows = CONTAINER_OF(timer, struct flows, tick);
    time_ms time = now(flows);
    usrsctp_handle_timers((uint32_t)MIN_OF(time - engine.timers_ran_at, (time_ms)LOOSE_LIFE_MS));
    engine.timers_ran_at = time;

    struct flow *flow, *next;
    TAILQ_FOREACH(flow, &flows->held, entry) {
        if (flow->due(flow->wake))
            loop_defer(flows->net->loop, flow->wake);
    }
    for (flow = TAILQ_FIRST(&flows->loose); flow && time - flow->loose_since > LOOSE_LIFE_MS;
         flow = next) {
        next = TAILQ_NEXT(flow, entry);
        forget(flows, flow);
    }
    if (flows->loose_count || !TAILQ_EMPTY(&flows->held))
        timer_start(loop_timers(flows->net->loop), timer, TICK_MS, tick);
}

static void loosen(struct flow *flow)
{
    flow->wake = NULL;
    flow->loose_since = now(flow->flows);
    TAILQ_INSERT_TAIL(&flow->flows->loose, flow, entry);
    flow->flows->loose_count++;
}

/* Makes a loose flow like `model`; NULL if every slot is held. */
static struct flow *add_flow(struct flows *flows, const struct flow *model)
{
    size_t slot = 0;
    while (slot < MAX_FLOWS && engine.slots[slot])
        slot++;
    if (slot == MAX_FLOWS)
        return NULL;
    struct flow *flow = engine.slots[slot] = allocate(sizeof *flow);
    *flow = *model;
    flow->flows = flows;
    flow->handle = ++engine.generation * MAX_FLOWS + slot;
    flow->carrier->users++;
    LIST_INSERT_HEAD(bucket_of(flows, flow), flow, in_bucket);
    loosen(flow);
    usrsctp_register_address(flow_handle(flow));
    if (flows->loose_count > MAX_LOOSE_FLOWS)
        forget(flows, TAILQ_FIRST(&flows->loose));
    if (!timer_running(&flows->tick)) {
        engine.timers_ran_at = now(flows);
        timer_start(loop_timers(flows->net->loop), &flows->tick, TICK_MS, tick);
    }
    return flow;
}

void flow_hold(struct flow *flow, struct loop_task *wake, bool (*due)(struct loop_task *wake))
{
    if (!flow->wake) {
        TAILQ_REMOVE(&flow->flows->loose, flow, entry);
        flow->flows->loose_count--;
        TAILQ_INSERT_TAIL(&flow->flows->held, flow, entry);
    }
    flow->wake = wake;
    flow->due = due;
}

bool flow_held(const struct flow *flow)
{
    return flow->wake;
}

void flow_release(struct flow *flow)
{
    struct flows *flows = flow->flows;
    TAILQ_REMOVE(&flows->held, flow, entry);
    loosen(flow);
    forget(flows, flow);
}

static bool same_ports(const struct flow *a, const struct flow *b)
{
    return a->local_port == b->local_port && a->remote_port == b->remote_port &&
           a->carrier->raw == b->carrier->raw;
}

enum tenure { LOOSE, HELD };

static struct flow *find(struct flows *flows, enum tenure tenure, const struct flow *model)
{
    struct flow *flow;
    LIST_FOREACH(flow, bucket_of(flows, model), in_bucket) {
        if (flow_held(flow) == (tenure == HELD) && same_ports(flow, model) &&
            address_equal(&flow->route.remote, &model->route.remote) &&
            address_same_host(&flow->route.local, &model->route.local))
            return flow;
    }
    return NULL;
}

static bool covers(const union address *bound, const union address *address)
{
    return bound->any.sa_family == address->any.sa_family &&
           (address_is_wildcard(bound) || address_same_host(bound, address));
}

static struct flow_port *find_listener(const struct flows *flows, bool raw,
                                       const union address *address, uint16_t sctp_port)
{
    struct flow_port *port;
    LIST_FOREACH(port, &flows->listening, entry) {
        if (port->raw == raw && address_port(&port->address) == sctp_port &&
            (covers(&port->address, address) || covers(address, &port->address)))
            return port;
    }
    return NULL;
}

/*
 * A stray packet is answered with an ABORT (RFC 9260 8.4), which tells a peer at once that we have
 * restarted. That must not go to what may be a second address of a peer that we still have.
 */
static bool may_be_second_path(const struct flows *flows, const struct flow *model)
{
    struct flow *flow;
    TAILQ_FOREACH(flow, &flows->held, entry) {
        if (same_ports(flow, model))
            return true;
    }
    return false;
}

static struct flow *flow_toward(struct flows *flows, struct flow_port *listener, struct flow *model,
                                uint8_t first_chunk)
{
    struct flow *flow = find(flows, LOOSE, model);
    if (!flow && (first_chunk == CHUNK_INIT || !may_be_second_path(flows, model))) {
        model->carrier = listener->carrier;
        flow = add_flow(flows, model);
    }
    if (flow) {
        flow->inner_port = listener->inner_port;
        flow->dscp = listener->dscp;
    }
    return flow;
}

static void give_to_engine(const struct flow *flow, uint8_t *packet, size_t length)
{
    store_be16(packet + DESTINATION_PORT_AT, flow->inner_port);
    usrsctp_conninput(flow_handle(flow), packet, length, 0);
}

static void receive_packet(struct carrier *carrier, const struct packet_route *route,
                           uint8_t *packet, size_t length)
{
    struct flows *flows = CONTAINER_OF(carrier->carriers, struct flows, carriers);
    if (length < SHORTEST_PACKET) {
        count(flows, carrier, NET_PACKETS_UNEXPECTED);
        return;
    }
    struct flow model = {.carrier = carrier,
                         .route = *route,
                         .local_port = load_be16(packet + DESTINATION_PORT_AT),
                         .remote_port = load_be16(packet)};
    struct flow *flow = find(flows, HELD, &model);
    struct flow_port *listener =
        flow ? NULL : find_listener(flows, carrier->raw, &route->local, model.local_port);
    if (!flow && !listener) {
        /* Over raw IP it is simply another process's. */
        if (!carrier->raw)
            count(flows, carrier, NET_PACKETS_UNEXPECTED);
        return;
    }
    uint32_t claimed;
    memcpy(&claimed, packet + CHECKSUM_AT, sizeof claimed);
    if (claimed != checksum(packet, length)) {
        count(flows, carrier, NET_PACKETS_BAD_CHECKSUM);
        return;
    }
    if (listener && !(flow = flow_toward(flows, listener, &model, packet[COMMON_HEADER]))) {
        count(flows, carrier, NET_PACKETS_UNEXPECTED);
        return;
    }
    give_to_engine(flow, packet, length);
    loop_defer(flows->net->loop, listener ? listener->wake : flow->wake);
}

/*
 * RFC 6951 5.5 and RFC 9260 10: "port unreachable" counts as an ABORT with the T bit set, which
 * usrsctp obeys only if the quoted verification tag is the association's. An INIT has no tag, and
 * is left to be repeated.
 */
static void packet_refused(struct carrier *carrier, const union address *remote,
                           const uint8_t *packet, size_t length)
{
    struct flows *flows = CONTAINER_OF(carrier->carriers, struct flows, carriers);
    if (length < CHECKSUM_AT || !load_be32(packet + TAG_AT))
        return;
    struct flow model = {.carrier = carrier,
                         .route.remote = *remote,
                         .local_port = load_be16(packet),
                         .remote_port = load_be16(packet + DESTINATION_PORT_AT)};
    struct flow *flow;
    LIST_FOREACH(flow, bucket_of(flows, &model), in_bucket) {
        if (!flow_held(flow) || !same_ports(flow, &model) ||
            !address_equal(&flow->route.remote, remote))
            continue;
        uint8_t abort[SHORTEST_PACKET] = {
            [COMMON_HEADER] = CHUNK_ABORT, TAG_REFLECTED, 0, SHORTEST_PACKET - COMMON_HEADER};
        store_be16(abort, flow->remote_port);
        memcpy(abort + TAG_AT, packet + TAG_AT, sizeof(uint32_t));
        give_to_engine(flow, abort, sizeof abort);
        loop_defer(flows->net->loop, flow->wake);
    }
}

/*
 * The kernel keeps no ports for raw SCTP. An abstract Unix socket, which belongs to the network
 * namespace as a port does, keeps two of our processes from answering on the same one.
 */
static int claim_raw_port(const union address *address)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "sigstp/sctp/%s",
             address_format(address).text);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&name, sizeof name) != 0) {
        close(fd);
        return -1;
    }
    return fd;
}

bool flows_listen(struct flows *flows, struct flow_port *port, struct error *error)
{
    if (find_listener(flows, port->raw, &port->address, address_port(&port->address)))
        return error_set(error, "another listener has this address and port");
    port->claim = port->raw ? claim_raw_port(&port->address) : -1;
    if (port->raw && port->claim < 0)
        return error_set(error, "%m");
    port->carrier = carrier_join(&flows->carriers, port->raw, &port->address, error);
    if (!port->carrier) {
        if (port->raw)
            close(port->claim);
        return false;
    }
    port->flows = flows;
    LIST_INSERT_HEAD(&flows->listening, port, entry);
    return true;
}

void flows_stop_listening(struct flow_port *port)
{
    struct flows *flows = port->flows;
    for (struct flow *flow = TAILQ_FIRST(&flows->loose), *next; flow; flow = next) {
        next = TAILQ_NEXT(flow, entry);
        if (flow->inner_port == port->inner_port)
            forget(flows, flow);
    }
    LIST_REMOVE(port, entry);
    if (port->raw)
        close(port->claim);
    carrier_leave(port->carrier);
}

struct flow *flow_connect(struct flows *flows, const struct flow_port *port,
                          const union address *remote, uint16_t remote_udp_port,
                          struct error *error)
{
    struct flow model = {.carrier =
                             carrier_join(&flows->carriers, port->raw, &port->address, error),
                         .route = {port->address, *remote},
                         .local_port = address_port(&port->address),
                         .remote_port = address_port(remote),
                         .inner_port = port->inner_port,
                         .dscp = port->dscp};
    if (!model.carrier)
        return NULL;
    address_set_port(&model.route.remote, port->raw ? 0 : remote_udp_port);
    if (!model.local_port) {
        do
            model.local_port =
                (uint16_t)(FIRST_DYNAMIC_PORT + arc4random_uniform(65536 - FIRST_DYNAMIC_PORT));
        while (find(flows, HELD, &model) || model.local_port == model.remote_port);
    }

    struct flow *flow = NULL;
    if (find(flows, HELD, &model))
        error_set(error, "another association has the same addresses and ports");
    else if (!(flow = add_flow(flows, &model)))
        error_set(error, "the user SCTP stack holds at most %d associations", MAX_FLOWS);
    carrier_leave(model.carrier);
    return flow;
}

/* usrsctp starts one thread even so, for its list of addresses; signals must not go to that. */
static void start_engine(void)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    usrsctp_init_nothreads(0, send_packet, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    /* The checksum is ours to make, since it covers the ports. */
    usrsctp_enable_crc32c_offload();
    /* SIGTRAN needs none of the extensions, and each is more code that a stranger can reach. */
    usrsctp_sysctl_set_sctp_auto_asconf(0);
    usrsctp_sysctl_set_sctp_asconf_enable(0);
    usrsctp_sysctl_set_sctp_auth_enable(0);
    usrsctp_sysctl_set_sctp_ecn_enable(0);
    usrsctp_sysctl_set_sctp_pr_enable(0);
    usrsctp_sysctl_set_sctp_reconfig_enable(0);
    /* The send buffer is the bound; the default of 512 messages would idle a fast path. */
    usrsctp_sysctl_set_sctp_max_chunks_on_queue(4096);
    /* Spare chunk records for a whole batch, where the default of 10 goes to malloc for each. */
    usrsctp_sysctl_set_sctp_asoc_free_resc_limit(512);
    usrsctp_sysctl_set_sctp_system_free_resc_limit(16384);
    engine.started = true;
    LOG(LEVEL_WARNING, FROM_NET,
        "using the user SCTP stack, whose version 0.9.5 lacks the fix for CVE-2021-30523; "
        "in production use the kernel's, or keep this one to a trusted network");
}

struct flows *flows_of(struct net *net)
{
    if (!engine.started)
        start_engine();
    if (!net->flows) {
        net->flows = allocate(sizeof *net->flows);
        net->flows->net = net;
        net->flows->carriers = (struct carriers){.loop = net->loop,
                                                 .udp_port = (uint16_t)net->sctp.udp_port,
                                                 .received = receive_packet,
                                                 .refused = packet_refused};
        TAILQ_INIT(&net->flows->held);
        TAILQ_INIT(&net->flows->loose);
    }
    return net->flows;
}

/* Every flow has gone with its listener or association. usrsctp stays, for the process's life. */
void flows_free(struct flows *flows)
{
    timer_stop(loop_timers(flows->net->loop), &flows->tick);
    free(flows);
}
