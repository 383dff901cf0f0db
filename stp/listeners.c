#include "stp/listeners.h"

#include "base/memory.h"
#include "stp/admission.h"
#include "stp/part.h"

#include <stdlib.h>

struct entrance {
    struct listener *listener; /* NULL while it makes way for its successor */
    struct admission admission;
};

struct leaver {
    struct association *association;
    LIST_ENTRY(leaver) entry;
};

struct listeners {
    struct roster entrances;
    LIST_HEAD(, leaver) leavers;
};

static void ignore_message(void *user UNUSED, const uint8_t *message UNUSED, size_t length UNUSED,
                           uint16_t stream UNUSED)
{
}

static void ignore_restart(void *user UNUSED)
{
}

static void forget_leaver(void *user, const char *reason UNUSED)
{
    struct leaver *leaver = user;
    LIST_REMOVE(leaver, entry);
    association_free(leaver->association);
    free(leaver);
}

void listeners_see_off(struct node *node, struct association *association, const char *reason)
{
    static const struct association_handler handler = {
        .received = ignore_message, .restarted = ignore_restart, .closed = forget_leaver};
    struct leaver *leaver = allocate(sizeof *leaver);
    leaver->association = association;
    LIST_INSERT_HEAD(&node->listeners->leavers, leaver, entry);
    association_set_handler(association, &handler, leaver);
    association_shut_down(association, reason);
}

void listeners_review(struct node *node, const struct peer *resolved)
{
    const struct roster_list *entrances = &node->listeners->entrances.now;
    for (size_t i = 0; i < entrances->count; i++)
        admission_review(&((struct entrance *)entrances->objects[i])->admission, resolved);
}

static bool open_entrance(struct entrance *entrance, const struct listener_settings *settings,
                          struct error *error)
{
    entrance->listener = listener_open(entrance->admission.node->net, settings, admission_consider,
                                       &entrance->admission, error);
    return entrance->listener || error_prefix(error, "listener %s", settings->name);
}

static void close_entrance(struct entrance *entrance)
{
    if (entrance->listener)
        listener_close(entrance->listener);
    entrance->listener = NULL;
}

static void destroy(void *object)
{
    struct entrance *entrance = object;
    close_entrance(entrance);
    admission_release(&entrance->admission);
    free(entrance);
}

static bool same_place(const struct listener_settings *a, const struct listener_settings *b)
{
    return a->protocol == b->protocol && a->transport == b->transport && a->port == b->port &&
           host_lists_equal(&a->addresses, &b->addresses);
}

static bool wants_port(const struct config *next, uint32_t port)
{
    FOR_EACH(listener, next->listeners) {
        if (listener->port == port)
            return true;
    }
    return next->http && next->http->port == port;
}

static bool prepare(struct node *node, const struct config *next, struct error *error)
{
    if (!node->listeners)
        node->listeners = allocate(sizeof *node->listeners);
    struct roster *entrances = &node->listeners->entrances;
    ROSTER_PLAN(entrances, next->listeners);

    /* One that goes keeps its socket, in case the reload is refused, unless it is in the way. */
    for (size_t i = 0; i < entrances->now.count; i++) {
        struct entrance *entrance = entrances->now.objects[i];
        const struct listener_settings *old = entrance->admission.settings;
        const struct listener_settings *settings = CONFIG_FIND(next->listeners, old->name);
        if (settings && entrance->listener && same_place(old, settings))
            entrances->next.objects[settings - next->listeners.items] = entrance;
        else if (wants_port(next, old->port))
            close_entrance(entrance);
    }
    for (size_t i = 0; i < next->listeners.count; i++) {
        if (entrances->next.objects[i])
            continue;
        struct entrance *entrance = entrances->next.objects[i] = allocate(sizeof *entrance);
        admission_init(&entrance->admission, node);
        if (!open_entrance(entrance, &next->listeners.items[i], error))
            return false;
    }
    return true;
}

static void abandon(struct node *node)
{
    struct roster *entrances = &node->listeners->entrances;
    roster_abandon(entrances, destroy);
    for (size_t i = 0; i < entrances->now.count; i++) {
        struct entrance *entrance = entrances->now.objects[i];
        struct error error;
        if (!entrance->listener && !open_entrance(entrance, entrance->admission.settings, &error))
            LOG(LEVEL_ERROR, FROM_NET, "%s; reload to try again", error.text);
    }
}

static void retire(struct node *node, const struct config *next UNUSED)
{
    roster_retire(&node->listeners->entrances, destroy);
}

static void commit(struct node *node, const struct config *next)
{
    struct roster *entrances = &node->listeners->entrances;
    roster_commit(entrances);
    for (size_t i = 0; i < next->listeners.count; i++) {
        struct entrance *entrance = entrances->now.objects[i];
        listener_retune(entrance->listener, &next->listeners.items[i]);
        admission_configure(&entrance->admission, &next->listeners.items[i]);
    }
}

static void start(struct node *node)
{
    listeners_review(node, NULL);
}

static void release(struct node *node)
{
    if (!node->listeners)
        return;
    for (struct leaver *leaver = LIST_FIRST(&node->listeners->leavers), *next; leaver;
         leaver = next) {
        next = LIST_NEXT(leaver, entry);
        association_free(leaver->association);
        free(leaver);
    }
    roster_release(&node->listeners->entrances);
    free(node->listeners);
}

const struct node_part listeners_part = {
    .prepare = prepare,
    .abandon = abandon,
    .retire = retire,
    .commit = commit,
    .start = start,
    .release = release,
};
