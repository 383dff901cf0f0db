/*
 * Repeat until acknowledged (Q.764 2.10.4, Q.724 6.4.4): at a short interval at first, then an
 * alarm, then at a long interval for ever. The owner sends the first message itself.
 */
#pragma once

#include "circuit/table.h"

/* Milliseconds. */
struct repeat_intervals {
    uint32_t first;   /* between repeats, until overdue */
    uint32_t overdue; /* from the start; 0 starts with the slow repeats, and gives no alarm */
    uint32_t slow;
};

struct repeater;

/* The next repeat is already timed, so this may stop the repeater and free its owner. */
typedef void repeater_due(struct repeater *repeater, enum circuit_expiry expiry);

/* Zeroed, it is stopped. */
struct repeater {
    struct timer timer;
    struct timer_queue *queue;
    repeater_due *due;
    uint32_t first;
    uint32_t slow;
    uint32_t until_overdue;
    bool overdue;
};

void repeater_start(struct repeater *repeater, struct timer_queue *queue,
                    struct repeat_intervals intervals, repeater_due *due);
void repeater_stop(struct repeater *repeater);
