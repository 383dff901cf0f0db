/* TCP and the kernel's SCTP: wait, read a batch, write it. */
#include "test/bench/bare/relay.h"

#include <err.h>
#include <netinet/sctp.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>

static uint8_t area[BATCH][LONGEST_MESSAGE];

static bool pass_octets(int from, int to)
{
    ssize_t length = recv(from, area, sizeof area, 0);
    return length > 0 && send(to, area, (size_t)length, MSG_NOSIGNAL) == length;
}

static bool pass_messages(int from, int to)
{
    static struct iovec vectors[BATCH];
    static struct mmsghdr headers[BATCH];
    static int used = BATCH;
    for (int i = 0; i < used; i++) {
        vectors[i] = (struct iovec){area[i], LONGEST_MESSAGE};
        headers[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    used = recvmmsg(from, headers, BATCH, MSG_DONTWAIT, NULL);
    if (used < 1 || !headers[used - 1].msg_len)
        return false;
    for (int i = 0; i < used; i++) {
        vectors[i].iov_len = headers[i].msg_len;
        headers[i].msg_hdr.msg_flags = 0;
    }
    /* The kernel bundles them into packets for as long as it is told that more will come. */
    int last = used - 1;
    return (!last || sendmmsg(to, headers, (unsigned)last, MSG_MORE | MSG_NOSIGNAL) == last) &&
           sendmsg(to, &headers[last].msg_hdr, MSG_NOSIGNAL) > 0;
}

static void set(int fd, int level, int option, int value)
{
    if (setsockopt(fd, level, option, &value, sizeof value) != 0)
        err(1, "socket option %d", option);
}

static int open_listener(int protocol, const struct sockaddr_in *address)
{
    int fd = socket(AF_INET, SOCK_STREAM, protocol);
    if (fd < 0)
        err(1, "socket");
    set(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    set(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER);
    set(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER);
    set(fd, protocol, protocol == IPPROTO_TCP ? TCP_NODELAY : SCTP_NODELAY, 1);
    struct sctp_sndinfo sending = {.snd_sid = 1, .snd_ppid = htonl(M3UA_PROTOCOL)};
    if ((protocol == IPPROTO_SCTP &&
         setsockopt(fd, protocol, SCTP_DEFAULT_SNDINFO, &sending, sizeof sending) != 0) ||
        bind(fd, (const struct sockaddr *)address, sizeof *address) != 0 || listen(fd, 2) != 0)
        err(1, "listening");
    return fd;
}

void relay_in_kernel(int protocol, const struct sockaddr_in *address)
{
    bool (*pass)(int, int) = protocol == IPPROTO_TCP ? pass_octets : pass_messages;
    int listener = open_listener(protocol, address);
    struct pollfd sides[2];
    for (int i = 0; i < 2; i++)
        sides[i] = (struct pollfd){.fd = accept(listener, NULL, NULL), .events = POLLIN};
    while (poll(sides, 2, -1) > 0) {
        for (int i = 0; i < 2; i++) {
            if (sides[i].revents && !pass(sides[i].fd, sides[!i].fd))
                return;
        }
    }
}
