/* A simulated exchange: an attachment, one trunk and its subscribers, joined by a protocol. */
#pragma once

#include "config/arena.h"
#include "tools/sim/attachment.h"
#include "tools/sim/calls.h"

struct exchange {
    const struct exchange_protocol *protocol;
    struct attachment *attachment;
    struct timer_queue *timers;
    struct circuit_group trunk;
    struct calls *calls;
    struct sigstp_optional repeat_ms; /* for releases and resets, in place of the usual */
    struct arena *arena;              /* lasts as long as the exchange */
    void *leg;                        /* the protocol's own */
    struct timer progress;
};

struct exchange_protocol {
    const char *command; /* "sim isup" */
    const char *usage;
    uint8_t si;
    /* Sets `leg`, and configures it with the trunk, whose `settings` it supplies. */
    void (*start)(struct exchange *exchange);
    void (*finish)(struct exchange *exchange);
    void (*receive)(struct exchange *exchange, const struct sigstp_msu *msu);
    void (*indicate)(struct exchange *exchange, const struct sigstp_indication *indication);
    void (*set_reachable)(struct circuit_group *trunk, bool reachable);
    struct call_signalling signalling;
};

/* How soon a reset is repeated: the far end may just not have started yet. */
enum { SIM_RESET_REPEAT_MS = 1000 };

/* For a leg's MTP-TRANSFER; `context` is the exchange. */
void exchange_transfer(void *context, const void *network, const struct sigstp_msu *msu);

/* The whole command, from its options to its report; returns the exit status. */
int exchange_run(const struct exchange_protocol *protocol, int argc, char **argv);
