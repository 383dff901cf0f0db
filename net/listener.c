/* A listening endpoint. One that is given by name opens once the name leads to an address. */
#include "net/stack.h"

#include "base/log.h"
#include "base/memory.h"
#include "net/resolver.h"

#include <stdlib.h>

enum { REOPEN_MS = 1000 };

struct listener {
    struct endpoint endpoint;
    struct host_set *hosts;
    struct host_set *primary;
    size_t host_count;
    uint16_t port;
    struct timer reopen;
    association_opened *opened;
    void *context;
};

static void accepted(struct endpoint *endpoint, struct association *association)
{
    struct listener *listener = CONTAINER_OF(endpoint, struct listener, endpoint);
    endpoint->counters[NET_ACCEPTED]++;
    listener->opened(listener->context, association);
}

static bool open_socket(struct listener *listener, struct error *error)
{
    struct endpoint *endpoint = &listener->endpoint;
    endpoint->local.count = listener->host_count;
    for (size_t i = 0; i < listener->host_count; i++) {
        const union address *addresses;
        if (!host_set_addresses(listener->hosts, i, &addresses))
            return error_set(error, "cannot listen: %s", host_set_failure(listener->hosts));
        endpoint->local.items[i] = addresses[0];
        address_set_port(&endpoint->local.items[i], listener->port);
    }
    return endpoint->stack->listen(endpoint, error) ||
           error_prefix(error, "cannot listen on %s", address_format(endpoint->local.items).text);
}

static void resolve_again(struct timer *timer)
{
    host_set_resolve(CONTAINER_OF(timer, struct listener, reopen)->hosts);
}

static void resolved(void *context)
{
    struct listener *listener = context;
    struct error error;
    if (open_socket(listener, &error))
        return;
    LOG_LIMITED(LEVEL_ERROR, FROM_NET, "%s; trying again", error.text);
    timer_start(loop_timers(listener->endpoint.net->loop), &listener->reopen, REOPEN_MS,
                resolve_again);
}

void listener_retune(struct listener *listener, const struct listener_settings *settings)
{
    struct endpoint *endpoint = &listener->endpoint;
    endpoint->protocol = settings->protocol;
    endpoint_set_tuning(endpoint, &settings->tuning);
    host_set_free(listener->primary);
    endpoint->primary = listener->primary =
        host_set_new(endpoint->net, &settings->primary, NULL, NULL);
    host_set_keep_current(listener->primary);
    if (endpoint->socket)
        endpoint->stack->retune(endpoint);
}

struct listener *listener_open(struct net *net, const struct listener_settings *settings,
                               association_opened *opened, void *context, struct error *error)
{
    struct listener *listener = allocate(sizeof *listener);
    if (!endpoint_init(&listener->endpoint, net, settings->transport, settings->protocol,
                       settings->addresses.count, error)) {
        free(listener);
        return NULL;
    }
    listener->endpoint.opened = accepted;
    listener->opened = opened;
    listener->context = context;
    listener->port = settings->port ? (uint16_t)settings->port : protocol_port(settings->protocol);
    listener->hosts = host_set_new(net, &settings->addresses, resolved, listener);
    listener->host_count = settings->addresses.count;
    listener_retune(listener, settings);

    if (host_set_has_names(listener->hosts)) {
        host_set_resolve(listener->hosts);
    } else if (!open_socket(listener, error)) {
        listener_close(listener);
        return NULL;
    }
    return listener;
}

bool listener_ready(const struct listener *listener)
{
    return listener->endpoint.socket;
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    endpoint_close(&listener->endpoint);
    timer_stop(loop_timers(listener->endpoint.net->loop), &listener->reopen);
    host_set_free(listener->hosts);
    host_set_free(listener->primary);
    free(listener);
}
