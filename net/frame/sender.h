/*
 * Feeds a device that takes whole frames. It keeps to the bit rate, so that the backlog stays with
 * level 2, and repeats the idle unit ever more rarely, so that an idle link costs next to nothing.
 */
#pragma once

#include "net/frame/line.h"

enum { SENDER_BATCH = 32 };

/* With room for the check bits, which the driver fills or the far end ignores. */
struct frame {
    uint8_t octets[FRAME_MAX_LENGTH + FRAME_CHECK_LENGTH];
    size_t length;
};

struct sender {
    struct line *line;
    /* How many of the frames the descriptor took; -1 with errno for a failure. */
    int (*write)(struct line *line, struct frame *frames, size_t count);
    bool stuffs_bits; /* a real line, where zero insertion takes time too */
    uint32_t bit_rate;
    uint32_t fill_interval;

    uint64_t line_free_us; /* when what has been sent would have left the line */
    uint32_t repeat_ms;
    time_ms repeat_at;
    bool blocked; /* until the timer or the descriptor says otherwise */
    struct frame batch[SENDER_BATCH];
    size_t batch_start;
    size_t batch_end;

    struct event *write_event; /* NULL while stopped */
    struct timer timer;
    struct loop_task task;
};

/* Set the first members before this. */
void sender_start(struct sender *sender);
void sender_stop(struct sender *sender);

void sender_wake(struct sender *sender);

/* Offers the descriptor one last frame, whatever the pace. */
void sender_finish(struct sender *sender);
