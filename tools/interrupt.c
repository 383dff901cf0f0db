#include "tools/interrupt.h"

#include <event2/event.h>
#include <signal.h>

struct interruption {
    struct loop *loop;
    void (*wind_up)(void *context);
    void *context;
    unsigned signals;
};

static void on_signal(evutil_socket_t number UNUSED, short events UNUSED, void *context)
{
    struct interruption *interruption = context;
    if (interruption->signals++)
        loop_stop(interruption->loop);
    else
        interruption->wind_up(interruption->context);
}

void run_until_stopped(struct loop *loop, void (*wind_up)(void *context), void *context)
{
    static const int numbers[] = {SIGINT, SIGTERM};
    struct interruption interruption = {loop, wind_up, context, 0};
    struct event *events[COUNT_OF(numbers)];
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        events[i] = evsignal_new(loop_base(loop), numbers[i], on_signal, &interruption);
        evsignal_add(events[i], NULL);
    }
    loop_run(loop);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        event_free(events[i]);
}
