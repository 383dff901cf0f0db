/* The pauses between attempts to connect. */
#pragma once

#include "base/timer.h"
#include "net/settings.h"

/* Zero-initialise, then set `settings`. */
struct backoff {
    struct retry_settings settings;
    uint32_t pause; /* the next one */
    bool connected;
    time_ms connected_at;
};

/*
 * The pause before the next attempt: none before the first, then doubling. It starts over after an
 * association that outlasted the longest pause. `random` takes up to a quarter off, so that peers
 * that were cut off together do not return together.
 */
uint32_t backoff_next(struct backoff *backoff, time_ms now, uint32_t random);

void backoff_connected(struct backoff *backoff, time_ms now);
