/* The one event loop: libevent, the real clock behind the timers, and work at the end of a turn. */
#pragma once

#include "base/error.h"
#include "base/timer.h"

#include <stdbool.h>
#include <sys/queue.h>

struct event_base;
struct loop;

struct loop *loop_new(struct error *error);
void loop_free(struct loop *loop);

struct event_base *loop_base(struct loop *loop);
struct timer_queue *loop_timers(struct loop *loop);

/* Takes turns until loop_stop. It can be run again afterwards. */
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);

/* Lives in its owner, who sets `run`, and cancels it before being freed. */
struct loop_task {
    void (*run)(struct loop_task *task);
    bool queued;
    TAILQ_ENTRY(loop_task) entry;
};

/* Runs the task once, after this turn's events and before the loop next waits. */
void loop_defer(struct loop *loop, struct loop_task *task);
void loop_cancel(struct loop *loop, struct loop_task *task);
