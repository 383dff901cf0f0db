/* The node's networks, and the routes in them. */
#include "base/log.h"
#include "stp/control/route_verbs.h"
#include "stp/part.h"

#include <inttypes.h>

struct mtp_network *node_network(const struct node *node, const char *name)
{
    const struct roster_list *networks = &node->networks.now;
    if (name)
        return roster_find(networks, name);
    return networks->count == 1 ? networks->objects[0] : NULL;
}

static void destroy_network(void *network)
{
    mtp_network_free(network);
}

static uint64_t count_discarded(const struct node *node)
{
    uint64_t total = 0;
    for (size_t i = 0; i < node->networks.now.count; i++)
        total += mtp_msus_discarded(node->networks.now.objects[i]);
    return total;
}

static bool prepare_networks(struct node *node, const struct config *next,
                             struct error *error UNUSED)
{
    if (!node->drain)
        node->discarded_before = count_discarded(node);
    ROSTER_PLAN(&node->networks, next->networks);
    for (size_t i = 0; i < next->networks.count; i++) {
        const struct network_settings *settings = &next->networks.items[i];
        struct mtp_network *running = node_network(node, settings->name);
        node->networks.next.objects[i] =
            running ? running : mtp_network_new(settings, node->timers, &node->counters);
    }
    return true;
}

static void abandon_networks(struct node *node)
{
    roster_abandon(&node->networks, destroy_network);
}

/* A network's counters go with it, so its last losses are left in the log. */
static void retire_networks(struct node *node, const struct config *next)
{
    uint64_t lost = count_discarded(node) - node->discarded_before;
    for (size_t i = 0; i < node->networks.now.count; i++) {
        const struct mtp_network *network = node->networks.now.objects[i];
        if (!roster_keeps(&node->networks, network->settings->name))
            lost += mtp_msus_held(network);
    }
    if (lost)
        LOG(LEVEL_WARNING, FROM_NODE, "MSUs discarded while %s: %" PRIu64,
            next->networks.count ? "reloading" : "stopping", lost);
    roster_retire(&node->networks, destroy_network);
}

static void commit_networks(struct node *node, const struct config *next)
{
    roster_commit(&node->networks);
    for (size_t i = 0; i < next->networks.count; i++)
        mtp_network_reconfigure(node->networks.now.objects[i], &next->networks.items[i]);
}

static void drain_networks(struct node *node, enum drain_stage stage)
{
    if (stage == DRAIN_ANNOUNCE)
        node->discarded_before = count_discarded(node);
}

static bool networks_are_busy(const struct node *node, enum drain_stage stage)
{
    for (size_t i = 0; stage != DRAIN_CLOSE && i < node->networks.now.count; i++) {
        if (mtp_msus_held(node->networks.now.objects[i]))
            return true;
    }
    return false;
}

static void release_networks(struct node *node)
{
    roster_release(&node->networks);
}

const struct node_part networks_part = {
    .prepare = prepare_networks,
    .abandon = abandon_networks,
    .retire = retire_networks,
    .commit = commit_networks,
    .drain = drain_networks,
    .is_busy = networks_are_busy,
    .release = release_networks,
};

/* Each exit's owner has cleared its old routes, in its own commit. */
static void commit_routes(struct node *node, const struct config *next)
{
    FOR_EACH(route, next->routes) {
        struct mtp_network *network = node_network(node, route->network);
        FOR_EACH(name, route->via) {
            struct mtp_exit *exit = mtp_find_exit(network, *name);
            if (!exit || !mtp_add_route(exit, route->destination, route->priority))
                LOG(LEVEL_ERROR, FROM_MTP, "the route to %s via %s could not be added",
                    prefix_print(route->destination, &network->format).text, *name);
        }
    }
}

const struct node_part routes_part = {.commit = commit_routes, .verbs = route_verbs};
