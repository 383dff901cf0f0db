/* A base/timer.h queue for a plugin, which runs any number of timers on one of the host's. */
#pragma once

#include "base/timer.h"

#include <sigstp/plugin.h>

/* Must not move once started. */
struct plugin_clock {
    struct timer_queue queue;
    struct sigstp_host *host;
    struct sigstp_timer *wake;
};

void plugin_clock_start(struct plugin_clock *clock, struct sigstp_host *host);
void plugin_clock_stop(struct plugin_clock *clock);
