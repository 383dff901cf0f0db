/* An association of the kernel's SCTP, on a one-to-one socket (RFC 6458 4). */
#pragma once

#include "net/kernel_socket.h"

struct kernel_association {
    struct socket_association socket;
    uint32_t payload_protocol; /* in network order */
    size_t credit;             /* of the send buffer, what is certainly free */
    int lost;                  /* an errno, once the kernel has given the association up */
    struct buffer notice;      /* the start of a notification */
    struct buffer fragments;   /* the start of a message that is being given back */
    struct timer watch;        /* runs while there may be unacknowledged messages */
    uint32_t watch_interval;
};

/* What marks a message of the data lane when the kernel gives it back. */
enum { CONTEXT_URGENT, CONTEXT_DATA };

/* The batched paths. */
void kernel_sctp_read(evutil_socket_t fd, short what, void *context);
void kernel_sctp_transmit(struct association *base, bool urgent_only);

/* After sending: sees to it that a peer which answers, but does not read, is not given up. */
void kernel_sctp_watch(struct kernel_association *association);

/* One whole notification. */
void kernel_sctp_notified(struct kernel_association *association, const uint8_t *bytes,
                          size_t length);
