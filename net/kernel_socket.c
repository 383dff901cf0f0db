#include "net/kernel_socket.h"

#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /*
     * Peers that return together are let in together, and so are announced together. The bound
     * gives a flood of connections about as much of the loop as one busy peer.
     */
    ACCEPTS_IN_A_TURN = 32,
    ACCEPT_PAUSE_MS = 100,
};

/* A socket that listens, or is connecting. */
struct waiting_socket {
    struct endpoint *endpoint;
    const struct socket_kind *kind;
    int fd;
    struct event *ready;
    struct timer pause;
    bool starved;
};

bool socket_set(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

/* An IPv6 socket may have paths of both versions; an IPv4 one refuses the second option. */
static void mark(int fd, const struct tuning_settings *tuning)
{
    socket_set(fd, IPPROTO_IP, IP_TOS, (int)tuning->dscp << 2);
    socket_set(fd, IPPROTO_IPV6, IPV6_TCLASS, (int)tuning->dscp << 2);
}

static bool tune(int fd, const struct socket_kind *kind, const struct tuning_settings *tuning)
{
    mark(fd, tuning);
    return socket_set(fd, SOL_SOCKET, SO_SNDBUF, (int)tuning->send_buffer) &&
           socket_set(fd, SOL_SOCKET, SO_RCVBUF, (int)tuning->receive_buffer) &&
           kind->tune(fd, tuning);
}

static size_t count_v6(const struct address_list *list)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += list->items[i].any.sa_family == AF_INET6;
    return count;
}

static bool bind_all(int fd, const struct socket_kind *kind, const struct address_list *local,
                     struct error *error)
{
    for (size_t i = 0; i < local->count; i++) {
        const union address *address = &local->items[i];
        if (i ? !kind->bind_more(fd, address) : bind(fd, &address->any, address_length(address)))
            return error_set(error, "binding %s: %m", address_format(address).text);
    }
    return true;
}

static int open_bound(const struct endpoint *endpoint, const struct socket_kind *kind,
                      struct error *error)
{
    size_t v6 = count_v6(&endpoint->local) + count_v6(&endpoint->remote);
    bool only_v6 = v6 == endpoint->local.count + endpoint->remote.count;
    int fd =
        socket(v6 ? AF_INET6 : AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, kind->protocol);
    if (fd < 0) {
        error_set(error, "%m");
        return -1;
    }
    /* On a port that the kernel picks, reuse would let it pick one that is taken. */
    bool reuse = address_port(endpoint->local.items) != 0;
    if (!socket_set(fd, SOL_SOCKET, SO_REUSEADDR, reuse) ||
        (v6 && !socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, only_v6)) ||
        !tune(fd, kind, &endpoint->tuning))
        error_set(error, "the kernel refuses a socket option: %m");
    else if (bind_all(fd, kind, &endpoint->local, error))
        return fd;
    close(fd);
    return -1;
}

static void wait_for(struct endpoint *endpoint, const struct socket_kind *kind, int fd, short what,
                     event_callback_fn ready)
{
    struct waiting_socket *waiting = endpoint->socket = allocate(sizeof *waiting);
    *waiting = (struct waiting_socket){.endpoint = endpoint, .kind = kind, .fd = fd};
    waiting->ready = event_new(loop_base(endpoint->net->loop), fd, what, ready, waiting);
    event_add(waiting->ready, NULL);
}

void socket_close(struct endpoint *endpoint)
{
    struct waiting_socket *waiting = endpoint->socket;
    timer_stop(loop_timers(endpoint->net->loop), &waiting->pause);
    event_free(waiting->ready);
    if (waiting->fd >= 0)
        close(waiting->fd);
    free(waiting);
}

void socket_retune(struct endpoint *endpoint)
{
    struct waiting_socket *waiting = endpoint->socket;
    if (!tune(waiting->fd, waiting->kind, &endpoint->tuning))
        LOG(LEVEL_ERROR, FROM_NET, "the kernel refuses the tuning of the listener on %s: %m",
            address_format(endpoint->local.items).text);
}

static void resume_accepting(struct timer *timer)
{
    event_add(CONTAINER_OF(timer, struct waiting_socket, pause)->ready, NULL);
}

/* The socket stays readable, so it must be left alone for a while. Callers wait in its backlog. */
static void pause_accepting(struct waiting_socket *waiting)
{
    struct endpoint *endpoint = waiting->endpoint;
    if (!waiting->starved)
        LOG_LIMITED(LEVEL_ERROR, FROM_NET, "cannot accept on %s: %s; new peers must wait",
                    address_format(endpoint->local.items).text, strerror(errno));
    waiting->starved = true;
    endpoint->counters[NET_ACCEPT_FAILURES]++;
    event_del(waiting->ready);
    timer_start(loop_timers(endpoint->net->loop), &waiting->pause, ACCEPT_PAUSE_MS,
                resume_accepting);
}

/* False if there is none to be had. */
static bool accept_one(struct waiting_socket *waiting)
{
    struct endpoint *endpoint = waiting->endpoint;
    union address peer = {.v6 = {0}};
    socklen_t length = sizeof peer;
    int fd = accept4(waiting->fd, &peer.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
            pause_accepting(waiting);
        return false;
    }
    if (waiting->starved)
        LOG_LIMITED(LEVEL_INFO, FROM_NET, "accepting on %s again",
                    address_format(endpoint->local.items).text);
    waiting->starved = false;

    /* SCTP does not pass the marking on from the listening socket. */
    mark(fd, &endpoint->tuning);
    peer = address_from(&peer);
    struct association *association = waiting->kind->adopt(endpoint, fd, &peer);
    if (association)
        endpoint->opened(endpoint, association);
    else
        close(fd);
    return true;
}

static void accept_some(evutil_socket_t listening UNUSED, short what UNUSED, void *waiting)
{
    for (unsigned count = 0; count < ACCEPTS_IN_A_TURN && accept_one(waiting);)
        count++;
}

bool socket_listen(struct endpoint *endpoint, const struct socket_kind *kind, struct error *error)
{
    int fd = open_bound(endpoint, kind, error);
    if (fd < 0)
        return false;
    if (listen(fd, SOMAXCONN) != 0) {
        error_set(error, "%m");
        close(fd);
        return false;
    }
    wait_for(endpoint, kind, fd, EV_READ | EV_PERSIST, accept_some);
    return true;
}

/* An errno, or 0 with the peer's address. */
static int connect_result(int fd, union address *peer)
{
    int error = 0;
    socklen_t length = sizeof error;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &length) != 0 || error)
        return error ? error : errno;
    union address own = {.v6 = {0}};
    socklen_t own_length = sizeof own, peer_length = sizeof *peer;
    if (getsockname(fd, &own.any, &own_length) || getpeername(fd, &peer->any, &peer_length))
        return errno;
    *peer = address_from(peer);
    /* With nobody listening on loopback, a socket that draws the same port connects to itself. */
    return address_equal(&own, peer) ? ECONNREFUSED : 0;
}

static void connect_ended(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct waiting_socket *waiting = context;
    struct endpoint *endpoint = waiting->endpoint;
    union address peer = {.v6 = {0}};
    int error = connect_result(fd, &peer);
    struct association *association = error ? NULL : waiting->kind->adopt(endpoint, fd, &peer);
    if (association)
        waiting->fd = -1;
    endpoint_close(endpoint);
    if (association)
        endpoint->opened(endpoint, association);
    else
        endpoint->failed(endpoint, strerror(error ? error : ECONNRESET));
}

bool socket_connect(struct endpoint *endpoint, const struct socket_kind *kind, struct error *error)
{
    int fd = open_bound(endpoint, kind, error);
    if (fd < 0)
        return false;
    if (!kind->connect(fd, &endpoint->remote) && errno != EINPROGRESS) {
        error_set(error, "%m");
        close(fd);
        return false;
    }
    wait_for(endpoint, kind, fd, EV_WRITE, connect_ended);
    return true;
}

static void became_writable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    association_writable(context);
}

void socket_association_init(struct socket_association *association,
                             const struct transport_ops *ops, const struct endpoint *endpoint,
                             int fd, event_callback_fn read)
{
    struct loop *loop = endpoint->net->loop;
    association_init(&association->base, ops, loop, endpoint->counters, endpoint->transport);
    association->fd = fd;
    association->readable = event_new(loop_base(loop), fd, EV_READ | EV_PERSIST, read, association);
    association->writable = event_new(loop_base(loop), fd, EV_WRITE, became_writable, association);
    event_add(association->readable, NULL);
}

void socket_association_stalled(struct socket_association *association, int error)
{
    if (!error || error == EAGAIN || error == EINTR || error == ENOBUFS || error == ENOMEM)
        event_add(association->writable, NULL);
    else
        association_send_failed(&association->base, error);
}

void socket_association_finish(struct association *association)
{
    shutdown(CONTAINER_OF(association, struct socket_association, base)->fd, SHUT_WR);
}

void socket_association_release(struct association *association, bool abort)
{
    struct socket_association *own = CONTAINER_OF(association, struct socket_association, base);
    event_free(own->readable);
    event_free(own->writable);
    struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    if (abort)
        setsockopt(own->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(own->fd);
}
