/*
 * bench-relay: the least that any relay must do, and so the mark to measure against. It accepts two
 * associations and passes on what either sends, without looking at it. It shares no code with the
 * node.
 */
#pragma once

#include <netinet/in.h>

enum { BATCH = 256, LONGEST_MESSAGE = 512, SOCKET_BUFFER = 4 << 20, M3UA_PROTOCOL = 3 };

/* Each returns when an association has closed. */
void relay_in_kernel(int protocol, const struct sockaddr_in *address);
void relay_in_usrsctp(const struct sockaddr_in *address);
