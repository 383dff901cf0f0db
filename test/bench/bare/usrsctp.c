/* usrsctp as it comes: its own threads and its own UDP socket, with a thread for each direction. */
#include "test/bench/bare/relay.h"

#include <err.h>
#include <pthread.h>
#include <stdbool.h>
#include <usrsctp.h>

struct direction {
    struct socket *from;
    struct socket *to;
    ssize_t lengths[BATCH];
    uint8_t messages[BATCH][LONGEST_MESSAGE];
};

static void set(struct socket *socket, int level, int option, int value)
{
    if (usrsctp_setsockopt(socket, level, option, &value, sizeof value) != 0)
        err(1, "socket option %d", option);
}

/* Waits for one message, and takes those that are there with it. */
static int read_batch(struct direction *direction)
{
    int count = 0;
    for (; count < BATCH; count++) {
        int flags = count ? MSG_DONTWAIT : 0;
        direction->lengths[count] =
            usrsctp_recvv(direction->from, direction->messages[count], LONGEST_MESSAGE, NULL,
                          &(socklen_t){0}, NULL, &(socklen_t){0}, &(unsigned){0}, &flags);
        if (direction->lengths[count] <= 0)
            break;
    }
    return count;
}

/* Nagle's rule bundles all but the last. */
static bool write_batch(const struct direction *direction, int count)
{
    struct sctp_sndinfo info = {.snd_sid = 1, .snd_ppid = htonl(M3UA_PROTOCOL)};
    for (int i = 0; i < count; i++) {
        if (i == 0 || i == count - 1)
            set(direction->to, IPPROTO_SCTP, SCTP_NODELAY, i == count - 1);
        if (usrsctp_sendv(direction->to, direction->messages[i], (size_t)direction->lengths[i],
                          NULL, 0, &info, sizeof info, SCTP_SENDV_SNDINFO, 0) < 0)
            return false;
    }
    return count > 0;
}

static void *pass_messages(void *direction)
{
    while (write_batch(direction, read_batch(direction)))
        continue;
    return NULL;
}

void relay_in_usrsctp(const struct sockaddr_in *address)
{
    usrsctp_init(ntohs(address->sin_port), NULL, NULL);
    /* With the privilege for raw sockets it sees other processes' packets, and must not answer. */
    usrsctp_sysctl_set_sctp_blackhole(2);
    struct socket *listener =
        usrsctp_socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    if (!listener)
        err(1, "socket");
    set(listener, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    set(listener, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    if (usrsctp_bind(listener, (struct sockaddr *)address, sizeof *address) != 0 ||
        usrsctp_listen(listener, 2) != 0)
        err(1, "listening");

    static struct direction directions[2];
    for (int i = 0; i < 2; i++) {
        directions[i].from = directions[!i].to = usrsctp_accept(listener, NULL, NULL);
        if (!directions[i].from)
            err(1, "accept");
    }
    pthread_t other;
    if (pthread_create(&other, NULL, pass_messages, &directions[1]) != 0)
        errx(1, "cannot start a thread");
    pass_messages(&directions[0]);
}
