/* An association of the user SCTP stack. */
#pragma once

#include "net/flow.h"

struct socket;

/* Takes over an established socket and holds its flow; NULL, doing neither, if it has ended. */
struct association *user_association_new(const struct endpoint *endpoint, struct socket *socket,
                                         struct flow *flow);

/* Aborts whatever association the socket still has. */
void user_socket_close(struct socket *socket);

#define USER_SET(socket, level, option, value)                                                     \
    (usrsctp_setsockopt(socket, level, option, &(value), sizeof(value)) == 0)
