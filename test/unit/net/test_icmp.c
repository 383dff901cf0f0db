/* SCTP over UDP, when the far host says that nobody has the port (RFC 6951 5.5). */
#include "base/bytes.h"
#include "test/unit/net/rig.h"

#include <poll.h>
#include <unistd.h>

static union address address_of(int fd)
{
    union address address = {.v6 = {0}};
    getsockname(fd, &address.any, &(socklen_t){sizeof address});
    return address;
}

static void reflect(int mirror)
{
    uint8_t packet[2048];
    union address from;
    socklen_t size = sizeof from;
    for (ssize_t got;
         (got = recvfrom(mirror, packet, sizeof packet, MSG_DONTWAIT, &from.any, &size)) > 0;)
        sendto(mirror, packet, (size_t)got, 0, &from.any, size);
}

/*
 * Both ends share one UDP socket, so another that reflects their packets can stand between them.
 * Closing that is to each what the other's death would be. Returns where it was.
 */
static union address open_and_lose_the_way(struct rig *rig)
{
    union address address;
    address_parse(rig->host, 0, &address);
    int mirror = socket(address.any.sa_family, SOCK_DGRAM, 0);
    if (bind(mirror, &address.any, address_length(&address)) != 0)
        skip();
    address = address_of(mirror);
    rig->connect.udp_port = address_port(&address);
    rig->connect.tuning.heartbeat_interval = rig->listen.tuning.heartbeat_interval = 0;
    rig_listen(rig);
    rig_start_connecting(rig);
    EACH_TURN_UNTIL(rig, rig->server.opened && rig->client.opened)
        reflect(mirror);
    close(mirror);
    return address;
}

static void a_closed_port_aborts_the_association(void **state)
{
    struct rig *rig = *state;
    open_and_lose_the_way(rig);
    send_numbered(&rig->client, 1, 20);
    send_numbered(&rig->server, 1, 20);
    RUN_UNTIL(rig, rig->client.closed && rig->server.closed);
    assert_string_equal(rig->client.reason, "Connection reset by peer");
    assert_string_equal(rig->server.reason, "Connection reset by peer");
    /* The error that the first packet drew must not have cost the second. */
    assert_int_equal(rig_counter(rig, NET_PACKETS_UNSENT), 0);
}

static void so_it_does_on_ipv6(void **state)
{
    ((struct rig *)*state)->host = "::1";
    a_closed_port_aborts_the_association(state);
}

/* The one UDP socket of this process that has the rig's port. */
static int socket_of_the_stack(const struct rig *rig)
{
    for (int fd = 0; fd < 256; fd++) {
        union address address = address_of(fd);
        if (address.any.sa_family == AF_INET && address_port(&address) == rig->listen.port)
            return fd;
    }
    fail();
    return -1;
}

static void an_error_that_quotes_another_tag_or_none_is_ignored(void **state)
{
    struct rig *rig = *state;
    union address gone = open_and_lose_the_way(rig);
    uint8_t packet[16] = {0};
    store_be16(packet,
               address_port(&association_status(rig->server.association)->paths[0].address));
    store_be16(packet + 2, (uint16_t)rig->listen.port);
    const struct {
        uint32_t tag;
        size_t length;
    } quotes[] = {{0x12345678, 16}, {0, 16}, {0x12345678, 6}};
    int fd = socket_of_the_stack(rig);
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        store_be32(packet + 4, quotes[i].tag);
        assert_int_equal(sendto(fd, packet, quotes[i].length, 0, &gone.any, sizeof gone.v4),
                         quotes[i].length);
        struct pollfd error = {.fd = fd};
        assert_int_equal(poll(&error, 1, 30000), 1);
        RUN_UNTIL(rig, poll(&error, 1, 0) == 0);
        assert_int_equal(rig_counter(rig, NET_ASSOCIATIONS), 2);
    }
}

RUN_TESTS(OVER(sctp_udp, a_closed_port_aborts_the_association), OVER(sctp_udp, so_it_does_on_ipv6),
          OVER(sctp_udp, an_error_that_quotes_another_tag_or_none_is_ignored))
