/*
 * A circuit's timers, by the protocol's own numbers for them, below 64. Each takes memory only
 * while it runs, so an idle circuit stays small. They end in the protocol's `expired`.
 */
#pragma once

#include "circuit/repeater.h"

/* Starts it, or starts it again. */
void circuit_timer_start(struct circuit *circuit, unsigned name, uint32_t delay_ms);

/* The same for one that goes on expiring until it is stopped. */
void circuit_repeat_start(struct circuit *circuit, unsigned name,
                          struct repeat_intervals intervals);

bool circuit_timer_running(const struct circuit *circuit, unsigned name);

/* Stops those whose bit, 1 << name, is set. */
void circuit_timers_stop(struct circuit *circuit, uint64_t names);

static inline void circuit_timer_stop(struct circuit *circuit, unsigned name)
{
    circuit_timers_stop(circuit, 1ULL << name);
}

static inline void circuit_timers_stop_all(struct circuit *circuit)
{
    circuit_timers_stop(circuit, UINT64_MAX);
}
