/* The node's networks, and the routes in them. */
#include "base/log.h"
#include "stp/control/route_verbs.h"
#include "stp/part.h"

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

static bool prepare_networks(struct node *node, const struct config *next,
                             struct error *error UNUSED)
{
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

static void retire_networks(struct node *node, const struct config *next UNUSED)
{
    roster_retire(&node->networks, destroy_network);
}

static void commit_networks(struct node *node, const struct config *next)
{
    roster_commit(&node->networks);
    for (size_t i = 0; i < next->networks.count; i++)
        mtp_network_reconfigure(node->networks.now.objects[i], &next->networks.items[i]);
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
