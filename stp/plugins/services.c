/* What the host does for a plugin apart from carrying MSUs: time, I/O, counters, the log. */
#include "base/memory.h"
#include "base/wall_clock.h"
#include "net/unix_socket.h"
#include "stp/plugins/internal.h"

#include <errno.h>
#include <event2/event.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

/* Networks */

static const struct sigstp_network *find_network(struct sigstp_host *api, const char *name)
{
    struct host_network *network;
    SLIST_FOREACH(network, &instance_of(api)->host->networks, entry) {
        if (network->mtp && name && strcmp(network->name, name) == 0)
            return &network->api;
    }
    return NULL;
}

static struct sigstp_point_code_text print_point_code(const struct sigstp_network *network,
                                                      uint32_t point_code)
{
    struct sigstp_point_code_text printed;
    snprintf(printed.text, sizeof printed.text, "%s",
             point_code_print(point_code, &network_of(network)->format).text);
    return printed;
}

static bool parse_point_code(const struct sigstp_network *network, const char *text,
                             uint32_t *point_code)
{
    struct error ignored;
    return point_code_parse(text, &network_of(network)->format, point_code, &ignored);
}

/* Time */

static uint64_t now(struct sigstp_host *api)
{
    struct plugin_host *host = instance_of(api)->host;
    if (!host->now)
        host->now = timer_now(host->timers);
    return host->now;
}

static uint64_t wall_clock(struct sigstp_host *api)
{
    struct plugin_host *host = instance_of(api)->host;
    if (!host->wall_clock)
        host->wall_clock = wall_clock_us() / 1000;
    return host->wall_clock;
}

struct sigstp_timer {
    struct timer timer;
    struct plugin_host *host;
    void (*expired)(void *context);
    void *context;
};

static struct sigstp_timer *new_timer(struct sigstp_host *api, void (*expired)(void *context),
                                      void *context)
{
    struct sigstp_timer *timer = allocate(sizeof *timer);
    *timer = (struct sigstp_timer){
        .host = instance_of(api)->host, .expired = expired, .context = context};
    return timer;
}

static void expire(struct timer *base)
{
    struct sigstp_timer *timer = CONTAINER_OF(base, struct sigstp_timer, timer);
    struct plugin_host *host = timer->host;
    let_time_move(host);
    timer->expired(timer->context);
    chain_send_waiting(host);
}

static void start_timer(struct sigstp_timer *timer, uint32_t delay_ms)
{
    timer_start(timer->host->timers, &timer->timer, delay_ms, expire);
}

static void stop_timer(struct sigstp_timer *timer)
{
    if (timer)
        timer_stop(timer->host->timers, &timer->timer);
}

static void free_timer(struct sigstp_timer *timer)
{
    stop_timer(timer);
    free(timer);
}

/* Descriptors and files */

struct sigstp_watch {
    struct plugin_host *host;
    int descriptor;
    unsigned events;
    struct event *event;
    void (*ready)(void *context, unsigned events);
    void *context;
};

static struct sigstp_watch *new_watch(struct sigstp_host *api, int descriptor,
                                      void (*ready)(void *context, unsigned events), void *context)
{
    struct sigstp_watch *watch = allocate(sizeof *watch);
    *watch = (struct sigstp_watch){.host = instance_of(api)->host,
                                   .descriptor = descriptor,
                                   .event = allocate(event_get_struct_event_size()),
                                   .ready = ready,
                                   .context = context};
    return watch;
}

static void descriptor_ready(evutil_socket_t descriptor UNUSED, short what, void *context)
{
    struct sigstp_watch *watch = context;
    struct plugin_host *host = watch->host;
    let_time_move(host);
    watch->ready(watch->context,
                 (what & EV_READ ? SIGSTP_READABLE : 0) | (what & EV_WRITE ? SIGSTP_WRITABLE : 0));
    chain_send_waiting(host);
}

static void watch_for(struct sigstp_watch *watch, unsigned events)
{
    if (events == watch->events)
        return;
    if (watch->events)
        event_del(watch->event);
    watch->events = events;
    if (!events)
        return;
    int what = (events & SIGSTP_READABLE ? EV_READ : 0) | (events & SIGSTP_WRITABLE ? EV_WRITE : 0);
    event_assign(watch->event, watch->host->events, watch->descriptor, (short)(what | EV_PERSIST),
                 descriptor_ready, watch);
    if (event_add(watch->event, NULL))
        LOG_LIMITED(LEVEL_ERROR, FROM_PLUGIN, "cannot watch descriptor %d: %m", watch->descriptor);
}

static void free_watch(struct sigstp_watch *watch)
{
    if (!watch)
        return;
    watch_for(watch, 0);
    free(watch->event);
    free(watch);
}

enum { ACCEPT_RETRY_MS = 1000 };

struct sigstp_listener {
    struct unix_listener socket;
    struct sigstp_watch *watch;
    struct timer rest;
    void (*accepted)(void *context, int descriptor);
    void *context;
};

static void resume_accepting(struct timer *timer)
{
    watch_for(CONTAINER_OF(timer, struct sigstp_listener, rest)->watch, SIGSTP_READABLE);
}

static void accept_one(void *context, unsigned events UNUSED)
{
    struct sigstp_listener *listener = context;
    int descriptor = accept4(listener->socket.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor >= 0) {
        listener->accepted(listener->context, descriptor);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Out of descriptors, the socket stays readable, and would keep the loop spinning. */
        LOG_LIMITED(LEVEL_ERROR, FROM_PLUGIN, "cannot accept on %s: %m", listener->socket.path);
        watch_for(listener->watch, 0);
        timer_start(listener->watch->host->timers, &listener->rest, ACCEPT_RETRY_MS,
                    resume_accepting);
    }
}

static struct sigstp_listener *start_listening(struct sigstp_host *api, const char *path,
                                               void (*accepted)(void *context, int descriptor),
                                               void *context, struct sigstp_error *error)
{
    struct sigstp_listener *listener = allocate(sizeof *listener);
    struct error why;
    if (!unix_listen(&listener->socket, path, SOCK_STREAM, &why)) {
        snprintf(error->text, sizeof error->text, "%s", why.text);
        free(listener);
        return NULL;
    }
    listener->accepted = accepted;
    listener->context = context;
    listener->watch = new_watch(api, listener->socket.fd, accept_one, listener);
    watch_for(listener->watch, SIGSTP_READABLE);
    return listener;
}

static void stop_listening(struct sigstp_listener *listener)
{
    if (!listener)
        return;
    timer_stop(listener->watch->host->timers, &listener->rest);
    free_watch(listener->watch);
    unix_listener_close(&listener->socket);
    free(listener);
}

static struct sigstp_file *open_file(struct sigstp_host *api, const char *path, size_t backlog,
                                     struct sigstp_error *error)
{
    return file_open(&instance_of(api)->host->files, path, backlog, error);
}

/* Counters */

/* A plugin's rows in the registry's form, made once however many groups use them. */
struct shared_table {
    SLIST_ENTRY(shared_table) entry;
    struct plugin_host *host;
    const struct sigstp_counter *source;
    size_t users;
    struct counter_table table;
    struct counter_info rows[];
};

struct sigstp_published {
    struct counter_group group;
    struct shared_table *shared;
    void (*refresh)(void *context);
    void *context;
    char instance[];
};

static struct shared_table *share_table(struct plugin_host *host,
                                        const struct sigstp_counters *counters)
{
    struct shared_table *shared;
    SLIST_FOREACH(shared, &host->tables, entry) {
        if (shared->source == counters->rows && shared->table.kind == counters->kind &&
            shared->table.count == counters->row_count)
            return shared;
    }
    shared = allocate(sizeof *shared + counters->row_count * sizeof shared->rows[0]);
    shared->host = host;
    shared->source = counters->rows;
    shared->table = (struct counter_table){counters->kind, shared->rows, counters->row_count};
    for (size_t i = 0; i < counters->row_count; i++) {
        struct sigstp_counter row = {0};
        memcpy(&row, (const char *)counters->rows + i * counters->row_size,
               MIN_OF(sizeof row, counters->row_size));
        shared->rows[i] =
            (struct counter_info){row.name, row.description, row.label, row.label_value, row.gauge};
    }
    SLIST_INSERT_HEAD(&host->tables, shared, entry);
    return shared;
}

static void refresh(struct counter_group *group)
{
    struct sigstp_published *published = CONTAINER_OF(group, struct sigstp_published, group);
    let_time_move(published->shared->host);
    published->refresh(published->context);
}

static struct sigstp_published *publish(struct sigstp_host *api,
                                        const struct sigstp_counters *counters)
{
    struct plugin_host *host = instance_of(api)->host;
    const char *part = counters->instance ? counters->instance : "";
    size_t size = strlen(api->name) + strlen(part) + sizeof "/";
    struct sigstp_published *published = allocate(sizeof *published + size);
    snprintf(published->instance, size, "%s%s%s", api->name, counters->instance ? "/" : "", part);
    published->shared = share_table(host, counters);
    published->shared->users++;
    published->refresh = counters->refresh;
    published->context = counters->context;
    published->group = (struct counter_group){.table = &published->shared->table,
                                              .instance = published->instance,
                                              .values = counters->values,
                                              .refresh = counters->refresh ? refresh : NULL};
    counters_register(host->counters, &published->group);
    return published;
}

static void withdraw(struct sigstp_published *published)
{
    if (!published)
        return;
    struct shared_table *shared = published->shared;
    counters_unregister(&published->group);
    free(published);
    if (--shared->users == 0) {
        SLIST_REMOVE(&shared->host->tables, shared, shared_table, entry);
        free(shared);
    }
}

/* The log */

_Static_assert((int)SIGSTP_ERROR == LEVEL_ERROR && (int)SIGSTP_DEBUG == LEVEL_DEBUG,
               "the levels of the interface are the log's");

static void PRINTF_LIKE(3, 4)
    write_log(struct sigstp_host *api, enum sigstp_log_level level, const char *format, ...)
{
    if ((unsigned)level > log_levels[FROM_PLUGIN])
        return;
    char text[LOG_MAX_TEXT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct log_limit *limit = &instance_of(api)->log_limits[(uintptr_t)format % LOG_LIMITS];
    log_write(level == SIGSTP_DEBUG ? NULL : limit, (enum log_level)level, FROM_PLUGIN, "%s: %s",
              api->name, text);
}

void services_offer(struct sigstp_host *api)
{
    api->network = find_network;
    api->print_point_code = print_point_code;
    api->parse_point_code = parse_point_code;
    api->now = now;
    api->wall_clock = wall_clock;
    api->timer_new = new_timer;
    api->timer_start = start_timer;
    api->timer_stop = stop_timer;
    api->timer_free = free_timer;
    api->watch_new = new_watch;
    api->watch_for = watch_for;
    api->watch_free = free_watch;
    api->listen = start_listening;
    api->unlisten = stop_listening;
    api->file_open = open_file;
    api->file_append = file_append;
    api->file_close = file_close;
    api->publish = publish;
    api->withdraw = withdraw;
    api->log = write_log;
}
