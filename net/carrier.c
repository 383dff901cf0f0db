#include "net/carrier.h"

#include "base/memory.h"
#include "net/kernel_socket.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum { BATCH = 16, MAX_PACKET = 65536, SOCKET_BUFFER = 4 << 20 };

union control {
    struct cmsghdr header;
    uint8_t room[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(int))];
};

/* Shared, since each batch is used up before the next. Only the pages in use take memory. */
static uint8_t packets[BATCH][MAX_PACKET];

static bool is_v6(const struct carrier *carrier)
{
    return carrier->address.any.sa_family == AF_INET6;
}

bool carrier_may_be_raw(struct error *error)
{
    int fd = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (fd >= 0)
        close(fd);
    else if (errno == EPERM || errno == EACCES)
        return error_set(error, "the user SCTP stack may not open raw sockets; use transport "
                                "sctp-udp, which needs no privilege, or grant CAP_NET_RAW, or use "
                                "the kernel's SCTP");
    return true;
}

static union address destination_of(const struct carrier *carrier, struct msghdr *header)
{
    union address local = carrier->address;
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (control && is_v6(carrier))
        memcpy(&local.v6.sin6_addr, CMSG_DATA(control) + offsetof(struct in6_pktinfo, ipi6_addr),
               sizeof local.v6.sin6_addr);
    else if (control)
        memcpy(&local.v4.sin_addr, CMSG_DATA(control) + offsetof(struct in_pktinfo, ipi_addr),
               sizeof local.v4.sin_addr);
    return local;
}

/* A packet only wakes its owner for the end of the turn, so nothing closes the carrier in here. */
static int read_batch(struct carrier *carrier)
{
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    union control controls[BATCH];
    union address sources[BATCH];
    for (size_t i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){packets[i], MAX_PACKET};
        headers[i].msg_hdr = (struct msghdr){.msg_name = &sources[i],
                                             .msg_namelen = sizeof sources[i],
                                             .msg_iov = &vectors[i],
                                             .msg_iovlen = 1,
                                             .msg_control = &controls[i],
                                             .msg_controllen = sizeof controls[i]};
    }
    int count = recvmmsg(carrier->fd, headers, BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        struct packet_route route = {destination_of(carrier, &headers[i].msg_hdr),
                                     address_from(&sources[i])};
        /* Only a raw IPv4 socket leaves the IP header on. */
        size_t skip = carrier->raw && !is_v6(carrier) ? (packets[i][0] & 0x0fU) * 4 : 0;
        if (skip <= headers[i].msg_len)
            carrier->received(carrier->context, carrier, &route, packets[i] + skip,
                              headers[i].msg_len - skip);
    }
    return count;
}

/*
 * A turn may send to every association, so it must be able to read from each. Otherwise their
 * acknowledgements overflow the one socket, and they time out.
 */
static void read_packets(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct carrier *carrier = context;
    for (unsigned batches = 1 + carrier->users / BATCH; batches; batches--) {
        if (read_batch(carrier) < BATCH)
            break;
    }
}

static bool set_up(struct carrier *carrier, bool shared)
{
    int fd = carrier->fd;
    socklen_t length = address_length(&carrier->address);
    /* One socket carries every association of its address. */
    socket_set(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    socket_set(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    if (is_v6(carrier) && !carrier->raw)
        socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    carrier_share(carrier, shared);
    bool bound = (is_v6(carrier) ? socket_set(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)
                                 : socket_set(fd, IPPROTO_IP, IP_PKTINFO, 1)) &&
                 bind(fd, &carrier->address.any, length) == 0 &&
                 (carrier->raw || getsockname(fd, &carrier->address.any, &length) == 0);
    if (bound)
        carrier_share(carrier, false);
    return bound;
}

struct carrier *carrier_open(struct loop *loop, bool raw, const union address *address, bool shared,
                             packet_received *received, void *context, struct error *error)
{
    struct carrier *carrier = allocate(sizeof *carrier);
    *carrier =
        (struct carrier){.raw = raw, .address = *address, .received = received, .context = context};
    carrier->fd =
        socket(address->any.sa_family, (raw ? SOCK_RAW : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC,
               raw ? IPPROTO_SCTP : IPPROTO_UDP);
    if (carrier->fd < 0 || !set_up(carrier, shared)) {
        if (raw)
            error_set(error, "raw socket: %m");
        else
            error_set(error, "UDP port %u (sctp.udp_port): %m", address_port(address));
        carrier_close(carrier);
        return NULL;
    }
    carrier->readable =
        event_new(loop_base(loop), carrier->fd, EV_READ | EV_PERSIST, read_packets, carrier);
    event_add(carrier->readable, NULL);
    return carrier;
}

void carrier_close(struct carrier *carrier)
{
    if (carrier->readable)
        event_free(carrier->readable);
    if (carrier->fd >= 0)
        close(carrier->fd);
    free(carrier);
}

void carrier_share(const struct carrier *carrier, bool on)
{
    socket_set(carrier->fd, SOL_SOCKET, SO_REUSEADDR, on);
}

static void add_control(struct msghdr *header, int level, int type, const void *value, size_t size)
{
    struct cmsghdr control = {CMSG_LEN(size), level, type};
    uint8_t *at = (uint8_t *)header->msg_control + header->msg_controllen;
    memcpy(at, &control, sizeof control);
    memcpy(at + CMSG_LEN(0), value, size);
    header->msg_controllen += CMSG_SPACE(size);
}

bool carrier_send(const struct carrier *carrier, const struct packet_route *route, uint8_t tos,
                  const uint8_t *packet, size_t length)
{
    union control control = {.room = {0}};
    struct iovec vector = {(void *)packet, length};
    struct msghdr header = {.msg_name = (void *)&route->remote,
                            .msg_namelen = address_length(&route->remote),
                            .msg_iov = &vector,
                            .msg_iovlen = 1,
                            .msg_control = &control};
    int marking = tos;
    if (is_v6(carrier)) {
        struct in6_pktinfo source = {.ipi6_addr = route->local.v6.sin6_addr};
        add_control(&header, IPPROTO_IPV6, IPV6_PKTINFO, &source, sizeof source);
        add_control(&header, IPPROTO_IPV6, IPV6_TCLASS, &marking, sizeof marking);
    } else {
        struct in_pktinfo source = {.ipi_spec_dst = route->local.v4.sin_addr};
        add_control(&header, IPPROTO_IP, IP_PKTINFO, &source, sizeof source);
        add_control(&header, IPPROTO_IP, IP_TOS, &marking, sizeof marking);
    }
    return sendmsg(carrier->fd, &header, MSG_DONTWAIT) >= 0;
}
