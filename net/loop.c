#include "net/loop.h"

#include "base/memory.h"

#include <event2/event.h>
#include <stdlib.h>
#include <time.h>

struct loop {
    struct event_base *base;
    struct event *wake;
    struct timer_queue timers;
    TAILQ_HEAD(, loop_task) tasks;
    bool stopping;
};

static time_ms read_clock(void *context UNUSED)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (time_ms)now.tv_sec * 1000 + (time_ms)now.tv_nsec / 1000000;
}

static void wake_at(void *context, time_ms deadline)
{
    struct loop *loop = context;
    time_ms now = read_clock(NULL);
    time_ms delay = deadline > now ? deadline - now : 0;
    struct timeval timeout = {(time_t)(delay / 1000), (suseconds_t)(delay % 1000 * 1000)};
    event_add(loop->wake, &timeout);
}

static void run_timers(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct loop *loop = context;
    timer_queue_run(&loop->timers);
}

static void run_tasks(struct loop *loop)
{
    struct loop_task *task;
    while ((task = TAILQ_FIRST(&loop->tasks))) {
        loop_cancel(loop, task);
        task->run(task);
    }
}

struct loop *loop_new(struct error *error)
{
    struct loop *loop = allocate(sizeof *loop);
    loop->timers.driver = (struct timer_driver){read_clock, wake_at, loop};
    TAILQ_INIT(&loop->tasks);
    loop->base = event_base_new();
    loop->wake = loop->base ? evtimer_new(loop->base, run_timers, loop) : NULL;
    if (!loop->wake) {
        error_set(error, "cannot create the event loop: %m");
        loop_free(loop);
        return NULL;
    }
    return loop;
}

void loop_free(struct loop *loop)
{
    if (loop->wake)
        event_free(loop->wake);
    if (loop->base)
        event_base_free(loop->base);
    free(loop);
}

struct event_base *loop_base(struct loop *loop)
{
    return loop->base;
}

struct timer_queue *loop_timers(struct loop *loop)
{
    return &loop->timers;
}

void loop_run(struct loop *loop)
{
    run_tasks(loop);
    while (!loop->stopping) {
        event_base_loop(loop->base, EVLOOP_ONCE | EVLOOP_NO_EXIT_ON_EMPTY);
        run_tasks(loop);
    }
    loop->stopping = false;
}

void loop_stop(struct loop *loop)
{
    loop->stopping = true;
}

void loop_defer(struct loop *loop, struct loop_task *task)
{
    if (!task->queued)
        TAILQ_INSERT_TAIL(&loop->tasks, task, entry);
    task->queued = true;
}

void loop_cancel(struct loop *loop, struct loop_task *task)
{
    if (task->queued)
        TAILQ_REMOVE(&loop->tasks, task, entry);
    task->queued = false;
}
