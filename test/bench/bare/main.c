#include "test/bench/bare/relay.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    const char *transport = argc == 3 ? argv[1] : "";
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    if (argc == 3)
        address.sin_port = htons((uint16_t)strtoul(argv[2], NULL, 10));

    if (strcmp(transport, "tcp") == 0)
        relay_in_kernel(IPPROTO_TCP, &address);
    else if (strcmp(transport, "sctp") == 0)
        relay_in_kernel(IPPROTO_SCTP, &address);
    else if (strcmp(transport, "sctp-udp") == 0)
        relay_in_usrsctp(&address);
    else
        errx(2, "usage: bench-relay tcp|sctp|sctp-udp PORT");
    return 0;
}
