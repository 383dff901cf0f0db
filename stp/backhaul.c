/* The links that we offer to M2UA peers, as their gateway. */
#include "link/m2ua/backhaul.h"
#include "base/memory.h"
#include "stp/control/verbs.h"
#include "stp/level2.h"
#include "stp/part.h"
#include "stp/peers.h"

#include <stdlib.h>

/* A reload knows it by its device, so it can be renamed in service. */
struct backhauled_link {
    const struct backhaul_settings *settings; /* NULL until the first commit */
    const struct backhaul_settings *planned;  /* NULL if the reload in hand drops it */
    struct level2 *level2;
    struct backhaul *backhaul;
    struct backhauled_link *next;
};

static struct level2_settings level2_of(const struct backhaul_settings *settings)
{
    return (struct level2_settings){.mtp2 = settings->mtp2};
}

static bool plan_link(struct node *node, const struct backhaul_settings *settings,
                      struct error *error)
{
    struct level2_settings wanted = level2_of(settings);
    struct backhauled_link **place = &node->backhauled;
    for (; *place; place = &(*place)->next) {
        if (!(*place)->settings)
            continue;
        struct level2_settings running = level2_of((*place)->settings);
        if (level2_same_transport(&running, &wanted)) {
            (*place)->planned = settings;
            return true;
        }
    }
    struct level2 *level2 = level2_open(node, &wanted, error);
    if (!level2)
        return error_prefix(error, "backhaul %s", settings->name);
    *place = allocate(sizeof **place);
    **place = (struct backhauled_link){NULL, settings, level2, .backhaul = backhaul_new(level2)};
    return true;
}

static bool prepare(struct node *node, const struct config *next, struct error *error)
{
    FOR_EACH(settings, next->backhaul) {
        if (!plan_link(node, settings, error))
            return false;
    }
    return true;
}

static void remove_unplanned(struct node *node)
{
    for (struct backhauled_link **place = &node->backhauled, *link; (link = *place);) {
        if (link->planned) {
            place = &link->next;
            continue;
        }
        *place = link->next;
        backhaul_free(link->backhaul);
        level2_close(link->level2);
        free(link);
    }
}

static void abandon(struct node *node)
{
    for (struct backhauled_link *link = node->backhauled; link; link = link->next)
        link->planned = link->settings;
    remove_unplanned(node);
    for (struct backhauled_link *link = node->backhauled; link; link = link->next)
        link->planned = NULL;
}

static void retire(struct node *node, const struct config *next UNUSED)
{
    remove_unplanned(node);
}

static void commit(struct node *node, const struct config *next UNUSED)
{
    for (struct backhauled_link *link = node->backhauled; link; link = link->next) {
        const struct backhaul_settings *settings = link->settings = link->planned;
        link->planned = NULL;
        struct xua_peer *peers[BACKHAUL_MAX_PEERS];
        for (size_t i = 0; i < settings->peers.count; i++)
            peers[i] = node_peer(node, settings->peers.items[i])->binding.asp;
        struct level2_settings level2 = level2_of(settings);
        level2_configure(node, link->level2, &level2, settings->name);
        backhaul_configure(link->backhaul, settings, peers);
    }
}

static void drain(struct node *node, enum drain_stage stage)
{
    for (struct backhauled_link *link = node->backhauled; link; link = link->next) {
        if (stage == DRAIN_CLOSE)
            backhaul_stop(link->backhaul);
    }
}

static bool is_busy(const struct node *node, enum drain_stage stage)
{
    for (const struct backhauled_link *link = node->backhauled; link; link = link->next) {
        if (stage == DRAIN_WITHDRAW && backhaul_is_sending(link->backhaul))
            return true;
    }
    return false;
}

static json_t *show_backhaul(struct request *request)
{
    json_t *rows = json_array();
    for (const struct backhauled_link *link = request->node->backhauled; link; link = link->next) {
        const struct level2 *level2 = link->level2;
        if (!request_selects(request, link->settings->name))
            continue;
        json_array_append_new(
            rows, json_pack("{so sI ss ss so sI}", "name", json_text(link->settings->name),
                            "interface_id", (json_int_t)link->settings->interface_id, "state",
                            level2->ops->state_name(level2), "server",
                            backhaul_state_name(link->backhaul), "active_peer",
                            json_text(backhaul_active_peer(link->backhaul)), "queue_bytes",
                            (json_int_t)level2->ops->queued(level2)));
    }
    return request_listing(request, "backhaul", rows);
}

static const struct verb verbs[] = {
    {"show backhaul", "[NAME]", "The links that we offer over M2UA", 0, 1, show_backhaul},
    {0},
};

const struct node_part backhaul_part = {
    .prepare = prepare,
    .abandon = abandon,
    .retire = retire,
    .commit = commit,
    .drain = drain,
    .is_busy = is_busy,
    .verbs = verbs,
};
