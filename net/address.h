/* An IPv4 or IPv6 address with its port. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct address_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

/* False unless `host` is a numeric address. */
bool address_parse(const char *host, uint16_t port, union address *address);

uint16_t address_port(const union address *address);

/* Ignores the ports; an IPv4-mapped address equals its IPv4 one. */
bool address_same_host(const union address *a, const union address *b);

/* "192.0.2.1:2905" or "[2001:db8::1]:2905". */
struct address_text address_format(const union address *address);
