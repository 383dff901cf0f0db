#include "net/carrier.h"

#include "base/memory.h"
#include "net/kernel_socket.h"

#include <errno.h>
#include <linux/errqueue.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BATCH = 16,
    MAX_PACKET = 65536,
    SOCKET_BUFFER = 4 << 20,
    BATCHES_BEFORE_ERRORS = 64,
    ERRORS_A_TURN = 256,
    SEND_ATTEMPTS = 3,
};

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

static struct carrier *find(const struct carriers *carriers, bool raw, const union address *host)
{
    struct carrier *carrier;
    LIST_FOREACH(carrier, &carriers->open, entry) {
        if (carrier->raw == raw && address_same_host(&carrier->address, host))
            return carrier;
    }
    return NULL;
}

/* Every raw socket that matches gets a copy. */
static bool is_anothers(const struct carrier *carrier, const struct packet_route *route)
{
    return carrier->raw && address_is_wildcard(&carrier->address) &&
           find(carrier->carriers, true, &route->local);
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
    carrier->has_errors |= count < 0 && errno != EAGAIN;
    for (int i = 0; i < count; i++) {
        struct packet_route route = {destination_of(carrier, &headers[i].msg_hdr),
                                     address_from(&sources[i])};
        /* Only a raw IPv4 socket leaves the IP header on. */
        size_t skip = carrier->raw && !is_v6(carrier) ? (packets[i][0] & 0x0fU) * 4 : 0;
        if (skip <= headers[i].msg_len && !is_anothers(carrier, &route))
            carrier->carriers->received(carrier, &route, packets[i] + skip,
                                        headers[i].msg_len - skip);
    }
    return count;
}

static void read_batches(struct carrier *carrier, unsigned most)
{
    while (most-- && read_batch(carrier) == BATCH)
        continue;
}

static bool says_port_unreachable(struct msghdr *header)
{
    for (struct cmsghdr *control = CMSG_FIRSTHDR(header); control;
         control = CMSG_NXTHDR(header, control)) {
        if ((control->cmsg_level == IPPROTO_IP && control->cmsg_type == IP_RECVERR) ||
            (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_RECVERR)) {
            struct sock_extended_err error;
            memcpy(&error, CMSG_DATA(control), sizeof error);
            return error.ee_errno == ECONNREFUSED;
        }
    }
    return false;
}

/* False if there was none. */
static bool read_error(struct carrier *carrier)
{
    union {
        struct cmsghdr header;
        uint8_t room[sizeof(union control) +
                     CMSG_SPACE(sizeof(struct sock_extended_err) + sizeof(union address))];
    } control;
    union address remote = {.v6 = {0}};
    struct iovec vector = {packets[0], MAX_PACKET};
    struct msghdr header = {&remote, sizeof remote, &vector, 1, &control, sizeof control, 0};
    ssize_t length = recvmsg(carrier->fd, &header, MSG_ERRQUEUE | MSG_DONTWAIT);
    if (length >= 0 && says_port_unreachable(&header))
        carrier->carriers->refused(carrier, &remote, packets[0], (size_t)length);
    return length >= 0;
}

/*
 * A turn may send to every association, so it must be able to read from each. Otherwise their
 * acknowledgements overflow the one socket, and they time out.
 */
static void read_packets(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct carrier *carrier = context;
    read_batches(carrier, 1 + carrier->users / BATCH);
    if (!carrier->has_errors)
        return;
    /* An error is reported ahead of the packets that came before it, a peer's last among them. */
    read_batches(carrier, BATCHES_BEFORE_ERRORS);
    for (int i = 0; i < ERRORS_A_TURN && carrier->has_errors; i++)
        carrier->has_errors = read_error(carrier);
}

static void share(const struct carrier *carrier, bool on)
{
    socket_set(carrier->fd, SOL_SOCKET, SO_REUSEADDR, on);
}

static void share_all(const struct carriers *carriers, bool on)
{
    const struct carrier *carrier;
    LIST_FOREACH(carrier, &carriers->open, entry)
        share(carrier, on);
}

/* A wildcard and a single address may overlap among our own sockets, but with nobody else's. */
static bool bind_beside_others(struct carrier *carrier)
{
    bool shared = address_port(&carrier->address) != 0;
    share_all(carrier->carriers, shared);
    bool bound = bind(carrier->fd, &carrier->address.any, address_length(&carrier->address)) == 0;
    int cause = errno;
    share_all(carrier->carriers, false);
    errno = cause;
    return bound;
}

static bool set_up(struct carrier *carrier)
{
    int fd = carrier->fd;
    int level = is_v6(carrier) ? IPPROTO_IPV6 : IPPROTO_IP;
    socklen_t length = address_length(&carrier->address);
    /* One socket carries every association of its address. */
    socket_set(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    socket_set(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    if (is_v6(carrier) && !carrier->raw)
        socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    /* Not over raw IP, where the far host's kernel does not know which ports are in use. */
    if (!carrier->raw)
        socket_set(fd, level, is_v6(carrier) ? IPV6_RECVERR : IP_RECVERR, 1);
    return socket_set(fd, level, is_v6(carrier) ? IPV6_RECVPKTINFO : IP_PKTINFO, 1) &&
           bind_beside_others(carrier) &&
           (carrier->raw || getsockname(fd, &carrier->address.any, &length) == 0);
}

static struct carrier *open_carrier(struct carriers *carriers, bool raw, const union address *host,
                                    struct error *error)
{
    struct carrier *carrier = allocate(sizeof *carrier);
    *carrier = (struct carrier){.carriers = carriers, .raw = raw, .address = *host, .users = 1};
    address_set_port(&carrier->address, raw ? 0 : carriers->udp_port);
    LIST_INSERT_HEAD(&carriers->open, carrier, entry);
    carrier->fd =
        socket(host->any.sa_family, (raw ? SOCK_RAW : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC,
               raw ? IPPROTO_SCTP : IPPROTO_UDP);
    if (carrier->fd < 0 || !set_up(carrier)) {
        if (raw)
            error_set(error, "raw socket: %m");
        else
            error_set(error, "UDP port %u (sctp.udp_port): %m", carriers->udp_port);
        carrier_leave(carrier);
        return NULL;
    }
    carrier->readable = event_new(loop_base(carriers->loop), carrier->fd, EV_READ | EV_PERSIST,
                                  read_packets, carrier);
    event_add(carrier->readable, NULL);
    return carrier;
}

struct carrier *carrier_join(struct carriers *carriers, bool raw, const union address *host,
                             struct error *error)
{
    struct carrier *carrier = find(carriers, raw, host);
    if (!carrier)
        return open_carrier(carriers, raw, host, error);
    carrier->users++;
    return carrier;
}

void carrier_leave(struct carrier *carrier)
{
    if (--carrier->users)
        return;
    LIST_REMOVE(carrier, entry);
    if (carrier->readable)
        event_free(carrier->readable);
    if (carrier->fd >= 0)
        close(carrier->fd);
    free(carrier);
}

static void add_control(struct msghdr *header, int level, int type, const void *value, size_t size)
{
    struct cmsghdr control = {CMSG_LEN(size), level, type};
    uint8_t *at = (uint8_t *)header->msg_control + header->msg_controllen;
    memcpy(at, &control, sizeof control);
    memcpy(at + CMSG_LEN(0), value, size);
    header->msg_controllen += CMSG_SPACE(size);
}

bool carrier_send(struct carrier *carrier, const struct packet_route *route, uint8_t tos,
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
    /* An ICMP error about any one peer fails the next call, whichever peer that is for. */
    for (int attempt = 0; attempt < SEND_ATTEMPTS; attempt++) {
        if (sendmsg(carrier->fd, &header, MSG_DONTWAIT) >= 0)
            return true;
        if (errno == EAGAIN || carrier->raw)
            break;
        carrier->has_errors = true;
    }
    return false;
}
