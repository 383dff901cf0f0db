/* What the `http` section serves. */
#include "base/memory.h"
#include "stp/monitor/http_server.h"
#include "stp/monitor/metrics.h"
#include "stp/monitor/parts.h"
#include "stp/monitor/status.h"

#include <event2/buffer.h>
#include <event2/http.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/*
 * Answers are made on the loop that routes. One that took long to make is given again for a
 * multiple of that time, so that no number of clients can take more than a share of the loop.
 */
enum { COSTLY_MS = 20, REUSE_FACTOR = 20 };

struct cached {
    struct evbuffer *body;
    time_ms until;
};

struct web {
    struct node *node;
    struct http_server *server;
    struct http_server *next_server;
    bool gave_way; /* the old server was closed, so that the next could have its port */
    time_t started;
    struct cached metrics;
    struct cached status;
};

static const char page[] = {
#include "stp/monitor/page/index.html.inc"
};
static const char script[] = {
#include "stp/monitor/page/status.js.inc"
};
static const char style[] = {
#include "stp/monitor/page/status.css.inc"
};

static const struct asset {
    const char *path;
    const char *type;
    const char *bytes;
    size_t length;
} assets[] = {
    {"/", "text/html; charset=utf-8", page, sizeof page},
    {"/status.js", "text/javascript; charset=utf-8", script, sizeof script},
    {"/status.css", "text/css; charset=utf-8", style, sizeof style},
};

static void write_metrics(struct web *web, struct evbuffer *out)
{
    evbuffer_add_printf(out,
                        "# HELP sigstp_build_info The program's version, as a label\n"
                        "# TYPE sigstp_build_info gauge\n"
                        "sigstp_build_info{version=\"" SIGSTP_VERSION "\"} 1\n"
                        "# HELP sigstp_start_time_seconds When the node started, in Unix time\n"
                        "# TYPE sigstp_start_time_seconds gauge\n"
                        "sigstp_start_time_seconds %lld\n"
                        "# HELP sigstp_draining 1 once the node has been told to stop\n"
                        "# TYPE sigstp_draining gauge\n"
                        "sigstp_draining %d\n",
                        (long long)web->started, web->node->drain != NULL);
    metrics_write(&web->node->counters, out);
}

static int add_json(const char *text, size_t length, void *out)
{
    return evbuffer_add(out, text, length);
}

static void write_status(struct web *web, struct evbuffer *out)
{
    json_t *status = status_describe(web->node);
    json_object_set_new(status, "uptime_s", json_integer(time(NULL) - web->started));
    json_dump_callback(status, add_json, out, JSON_COMPACT);
    json_decref(status);
}

/* Not the loop's clock, by which a busy machine would make every answer seem costly. */
static time_ms thread_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (time_ms)now.tv_sec * 1000 + (time_ms)now.tv_nsec / 1000000;
}

static void forget(struct cached *cached)
{
    if (cached->body)
        evbuffer_free(cached->body);
    *cached = (struct cached){0};
}

static void answer_from(struct web *web, struct cached *cached,
                        void (*write)(struct web *web, struct evbuffer *out),
                        struct http_answer *answer)
{
    time_ms now = timer_now(web->node->timers);
    if (now >= cached->until) {
        forget(cached);
        time_ms began = thread_time();
        cached->body = evbuffer_new();
        if (!cached->body) {
            answer->status = HTTP_INTERNAL;
            return;
        }
        write(web, cached->body);
        time_ms cost = thread_time() - began;
        cached->until = cost < COSTLY_MS ? 0 : now + REUSE_FACTOR * cost;
    }
    /* Shares the memory, so that many slow clients hold one copy. */
    evbuffer_add_buffer_reference(answer->body, cached->body);
}

static void handle(void *context, const char *path, struct http_answer *answer)
{
    struct web *web = context;
    for (const struct asset *asset = assets; asset < assets + COUNT_OF(assets); asset++) {
        if (strcmp(path, asset->path) == 0) {
            answer->type = asset->type;
            evbuffer_add(answer->body, asset->bytes, asset->length);
            return;
        }
    }
    if (strcmp(path, "/metrics") == 0) {
        answer->type = "text/plain; version=0.0.4; charset=utf-8";
        answer_from(web, &web->metrics, write_metrics, answer);
    } else if (strcmp(path, "/status.json") == 0) {
        answer->type = "application/json";
        answer_from(web, &web->status, write_status, answer);
    } else if (strcmp(path, "/healthz") == 0) {
        evbuffer_add_printf(answer->body, "ok\n");
    } else if (strcmp(path, "/readyz") == 0) {
        answer->status = web->node->drain ? HTTP_SERVUNAVAIL : HTTP_OK;
        evbuffer_add_printf(answer->body, "%s\n", web->node->drain ? "draining" : "ready");
    } else {
        answer->status = HTTP_NOTFOUND;
        evbuffer_add_printf(answer->body,
                            "Not found. There are /, /metrics, /healthz and /readyz.\n");
    }
}

static bool keeps_server(const struct web *web, const struct config *next)
{
    return web->server && next->http && http_server_is_at(web->server, next->http);
}

static bool prepare(struct node *node, const struct config *next, struct error *error)
{
    if (!node->web) {
        node->web = allocate(sizeof *node->web);
        *node->web = (struct web){.node = node, .started = time(NULL)};
    }
    struct web *web = node->web;
    if (!next->http || keeps_server(web, next))
        return true;
    /* 0.0.0.0 and 127.0.0.1 cannot have one port at the same time. */
    web->gave_way = web->server && node->config->http->port == next->http->port;
    if (web->gave_way) {
        http_server_free(web->server);
        web->server = NULL;
    }
    web->next_server = http_server_new(node->loop, next->http, handle, web, error);
    return web->next_server;
}

static void abandon(struct node *node)
{
    struct web *web = node->web;
    struct error error;
    http_server_free(web->next_server);
    web->next_server = NULL;
    if (web->gave_way &&
        !(web->server = http_server_new(node->loop, node->config->http, handle, web, &error)))
        LOG(LEVEL_ERROR, FROM_NODE, "%s", error.text);
    web->gave_way = false;
}

static void commit(struct node *node, const struct config *next)
{
    struct web *web = node->web;
    forget(&web->metrics);
    forget(&web->status);
    web->gave_way = false;
    if (keeps_server(web, next)) {
        http_server_set_limits(web->server, next->http);
        return;
    }
    http_server_free(web->server);
    web->server = web->next_server;
    web->next_server = NULL;
}

static void release(struct node *node)
{
    free(node->web);
}

const struct node_part web_part = {
    .prepare = prepare, .abandon = abandon, .commit = commit, .release = release};
