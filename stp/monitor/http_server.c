#include "stp/monitor/http_server.h"

#include "base/log.h"
#include "base/memory.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>

enum { BACKLOG = 64, ACCEPT_PAUSE_MS = 1000, HTTP_BAD_METHOD = 405 };

/* Scripts, styles and data come from this server alone, and no page may frame it. */
#define SECURITY_POLICY                                                                            \
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

struct client {
    struct http_server *server;
    struct bufferevent *stream;
    struct evhttp_connection *connection; /* NULL until adopted */
    struct loop_task adoption;
    struct timer deadline;
    TAILQ_ENTRY(client) entry;
};

struct http_server {
    struct loop *loop;
    struct evhttp *http;
    struct evconnlistener *listener;
    union address address;
    uint32_t timeout;
    uint32_t max_connections;
    http_handler *handle;
    void *context;
    struct timer pause;
    TAILQ_HEAD(, client) clients; /* the one that has waited longest comes first */
    size_t client_count;          /* of those adopted */
    LIST_ENTRY(http_server) entry;
};

/* libevent gives the listener's error callback no pointer of ours. */
static LIST_HEAD(, http_server) servers = LIST_HEAD_INITIALIZER(servers);

static void forget_client(struct evhttp_connection *connection, void *context)
{
    struct client *client = context;
    struct http_server *server = client->server;
    timer_stop(loop_timers(server->loop), &client->deadline);
    loop_cancel(server->loop, &client->adoption);
    TAILQ_REMOVE(&server->clients, client, entry);
    server->client_count -= connection != NULL;
    free(client);
}

static void deadline_passed(struct timer *timer)
{
    evhttp_connection_free(CONTAINER_OF(timer, struct client, deadline)->connection);
}

/* libevent's own time-out starts again with every octet, so a slow sender would never meet it. */
static void renew_deadline(struct client *client)
{
    struct http_server *server = client->server;
    timer_start(loop_timers(server->loop), &client->deadline, server->timeout, deadline_passed);
}

/*
 * libevent 2.1 does not announce a connection before its first request. By the end of the turn in
 * which it asked for a stream, though, it has made the connection the argument of its callbacks.
 */
static void adopt_client(struct loop_task *task)
{
    struct client *client = CONTAINER_OF(task, struct client, adoption);
    struct http_server *server = client->server;
    void *connection;
    bufferevent_getcb(client->stream, NULL, NULL, NULL, &connection);
    client->connection = connection;
    evhttp_connection_set_closecb(connection, forget_client, client);
    renew_deadline(client);

    /* Refusing the newcomer instead would let idle connections shut a health probe out. */
    struct client *oldest = TAILQ_FIRST(&server->clients);
    if (++server->client_count > server->max_connections && oldest->connection)
        evhttp_connection_free(oldest->connection);
}

static struct bufferevent *new_stream(struct event_base *base, void *context)
{
    struct http_server *server = context;
    struct bufferevent *stream = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    if (!stream)
        return NULL;
    /* Requests sent ahead of their answers would otherwise be buffered without limit. */
    bufferevent_setwatermark(stream, EV_READ, 0, 2 * HTTP_MAX_HEADERS);

    struct client *client = allocate(sizeof *client);
    *client = (struct client){.server = server, .stream = stream, .adoption.run = adopt_client};
    TAILQ_INSERT_TAIL(&server->clients, client, entry);
    loop_defer(server->loop, &client->adoption);
    return stream;
}

static void note_request(struct http_server *server, struct evhttp_request *request)
{
    struct client *client;
    TAILQ_FOREACH(client, &server->clients, entry) {
        if (client->connection == evhttp_request_get_connection(request))
            break;
    }
    if (!client)
        return;
    TAILQ_REMOVE(&server->clients, client, entry);
    TAILQ_INSERT_TAIL(&server->clients, client, entry);
    renew_deadline(client);
}

static void answer_request(struct evhttp_request *request, void *context)
{
    struct http_server *server = context;
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct http_answer answer = {HTTP_OK, "text/plain; charset=utf-8",
                                 evhttp_request_get_output_buffer(request)};
    enum evhttp_cmd_type method = evhttp_request_get_command(request);
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    note_request(server, request);

    if (method == EVHTTP_REQ_GET || method == EVHTTP_REQ_HEAD) {
        server->handle(server->context, path && *path ? path : "/", &answer);
    } else {
        answer.status = HTTP_BAD_METHOD;
        evhttp_add_header(headers, "Allow", "GET, HEAD");
        evbuffer_add_printf(answer.body, "This server is read-only; use sigstp ctl.\n");
    }
    /* libevent would send the body all the same. */
    if (method == EVHTTP_REQ_HEAD)
        evbuffer_drain(answer.body, evbuffer_get_length(answer.body));

    evhttp_add_header(headers, "Content-Type", answer.type);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Content-Security-Policy", SECURITY_POLICY);
    evhttp_send_reply(request, answer.status, NULL, NULL);
}

static void resume_accepting(struct timer *timer)
{
    evconnlistener_enable(CONTAINER_OF(timer, struct http_server, pause)->listener);
}

/* Out of descriptors, the socket stays readable, and the loop would spin on it. */
static void pause_accepting(struct evconnlistener *listener, void *http UNUSED)
{
    LOG_LIMITED(LEVEL_WARNING, FROM_NODE, "http: cannot accept a connection: %m");
    struct http_server *server;
    LIST_FOREACH(server, &servers, entry) {
        if (server->listener == listener) {
            evconnlistener_disable(listener);
            timer_start(loop_timers(server->loop), &server->pause, ACCEPT_PAUSE_MS,
                        resume_accepting);
        }
    }
}

static bool start_listening(struct http_server *server)
{
    unsigned options = LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC;
    server->listener =
        evconnlistener_new_bind(loop_base(server->loop), NULL, NULL, options, BACKLOG,
                                &server->address.any, (int)address_length(&server->address));
    if (!server->listener)
        return false;
    evconnlistener_set_error_cb(server->listener, pause_accepting);
    if (evhttp_bind_listener(server->http, server->listener))
        return true;
    evconnlistener_free(server->listener);
    return false;
}

struct http_server *http_server_new(struct loop *loop, const struct http_settings *settings,
                                    http_handler *handle, void *context, struct error *error)
{
    struct http_server *server = allocate(sizeof *server);
    *server = (struct http_server){.loop = loop, .handle = handle, .context = context};
    TAILQ_INIT(&server->clients);
    LIST_INSERT_HEAD(&servers, server, entry);
    http_address(settings, &server->address);
    http_server_set_limits(server, settings);

    server->http = evhttp_new(loop_base(loop));
    if (!server->http || !start_listening(server)) {
        error_set(error, "http: cannot listen on %s: %m", address_format(&server->address).text);
        http_server_free(server);
        return NULL;
    }
    evhttp_set_max_headers_size(server->http, HTTP_MAX_HEADERS);
    evhttp_set_max_body_size(server->http, HTTP_MAX_HEADERS);
    evhttp_set_allowed_methods(server->http, UINT16_MAX); /* for a 405 in place of its 501 */
    evhttp_set_bevcb(server->http, new_stream, server);
    evhttp_set_gencb(server->http, answer_request, server);
    return server;
}

void http_server_free(struct http_server *server)
{
    if (!server)
        return;
    if (server->http)
        evhttp_free(server->http);
    for (struct client *client = TAILQ_FIRST(&server->clients), *next; client; client = next) {
        next = TAILQ_NEXT(client, entry);
        forget_client(NULL, client);
    }
    timer_stop(loop_timers(server->loop), &server->pause);
    LIST_REMOVE(server, entry);
    free(server);
}

bool http_server_is_at(const struct http_server *server, const struct http_settings *settings)
{
    union address address;
    return http_address(settings, &address) && address_equal(&address, &server->address);
}

void http_server_set_limits(struct http_server *server, const struct http_settings *settings)
{
    server->timeout = settings->timeout;
    server->max_connections = settings->max_connections;
}
