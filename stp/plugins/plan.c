#include "stp/plugins/plan.h"

#include "base/memory.h"
#include "config/loader.h"
#include "stp/plugins/catalog.h"
#include "stp/plugins/interests.h"
#include "stp/plugins/terms.h"

#include <stdlib.h>
#include <string.h>

struct planned_network {
    struct sigstp_network api;
    struct interest_table interests;
};

struct plan {
    struct sigstp_plan api;
    SIGSTP_LIST(struct planned_network) networks;
    unsigned declaring;
    plugin_set overlapping; /* with the one that is declaring */
    plugin_set owners;      /* of MSUs that it only watches */
};

static const struct sigstp_network *find_network(struct sigstp_plan *api, const char *name)
{
    FOR_EACH(network, CONTAINER_OF(api, struct plan, api)->networks) {
        if (name && strcmp(network->api.name, name) == 0)
            return &network->api;
    }
    return NULL;
}

static void note_interest(struct sigstp_plan *api, const struct sigstp_interest *interest)
{
    struct plan *plan = CONTAINER_OF(api, struct plan, api);
    FOR_EACH(network, plan->networks) {
        if (interest->network && strcmp(interest->network, network->api.name) != 0)
            continue;
        if (plan->declaring)
            plan->overlapping |= interests_overlap(&network->interests, interest);
        interests_add(&network->interests, interest, plan->declaring);
    }
}

static void note_owners(struct sigstp_plan *api, const struct sigstp_interest *interest)
{
    struct plan *plan = CONTAINER_OF(api, struct plan, api);
    if (interest->owns || !interest->network || !interest->opc.given || !interest->dpc.given)
        return;
    FOR_EACH(network, plan->networks) {
        if (strcmp(interest->network, network->api.name) != 0)
            continue;
        struct sigstp_msu msu = {.opc = interest->opc.value, .dpc = interest->dpc.value};
        for (; msu.si < SIGSTP_SI_COUNT; msu.si++) {
            if (interest->si_mask >> msu.si & 1)
                plan->owners |= interests_match(&network->interests, &msu).owners;
        }
    }
}

/* An owner takes what is sent to it, so a plugin behind it would see one direction only. */
static void check_not_hidden(struct loader *loader, struct plan *plan,
                             const struct plugin_settings *const *plugins, unsigned index)
{
    struct error error;
    const struct plugin_settings *watcher = plugins[index];
    const struct sigstp_plugin *plugin = plugin_catalog_find(watcher, &error);
    plan->owners = 0;
    if (plugin)
        plugin->declare(&plan->api, watcher->settings);
    for (; plan->owners; plan->owners &= plan->owners - 1) {
        const struct plugin_settings *owner = plugins[__builtin_ctzll(plan->owners)];
        if (owner->order.given && owner->order.value < watcher->order.value)
            config_warn(loader, &watcher->order,
                        "plugin \"%s\" takes MSUs that \"%s\" needs to see; give this one an order "
                        "below %u",
                        owner->name, watcher->name, owner->order.value);
    }
}

static void require_order(struct loader *loader, const struct plugin_settings *a,
                          const struct plugin_settings *b)
{
    const struct plugin_settings *later = config_before(loader, a, b) ? b : a;
    const struct plugin_settings *faulty = a->order.given == b->order.given ? later
                                           : a->order.given                 ? b
                                                                            : a;
    const char *other = faulty == a ? b->name : a->name;
    if (!faulty->order.given)
        config_fault(loader, faulty,
                     "plugins \"%s\" and \"%s\" can see the same MSUs; give each an order",
                     faulty->name, other);
    else if (a->order.value == b->order.value)
        config_fault(loader, &faulty->order,
                     "plugin \"%s\" can see the same MSUs and also has order %u; make them differ",
                     other, a->order.value);
}

static void check_plugin(struct loader *loader, struct plan *plan,
                         const struct plugin_settings *const *plugins, unsigned index)
{
    struct error error;
    const struct sigstp_plugin *plugin = plugin_catalog_find(plugins[index], &error);
    if (!plugin) {
        config_fault(loader, plugins[index], "%s", error.text);
        return;
    }
    plan->declaring = index;
    plan->overlapping = 0;
    plugin->declare(&plan->api, plugins[index]->settings);
    for (unsigned other = 0; other < index; other++) {
        if (plan->overlapping >> other & 1)
            require_order(loader, plugins[other], plugins[index]);
    }
}

void plan_check(struct sigstp_checker *checker, const struct plugin_settings *const *plugins,
                size_t count)
{
    struct loader *loader = CONTAINER_OF(checker, struct loader, checker);
    const struct config *config = &loader->loaded->config;
    struct plan plan = {.api = {sizeof plan.api, checker, find_network, note_interest}};
    plan.networks.items = allocate_array(config->networks.count + 1, sizeof *plan.networks.items);
    FOR_EACH(network, config->networks)
        plan.networks.items[plan.networks.count++].api = plugin_network_of(network);

    for (unsigned i = 0; i < count; i++)
        check_plugin(loader, &plan, plugins, i);
    plan.api = (struct sigstp_plan){sizeof plan.api, NULL, find_network, note_owners};
    for (unsigned i = 0; i < count; i++)
        check_not_hidden(loader, &plan, plugins, i);

    FOR_EACH(network, plan.networks)
        interests_clear(&network->interests);
    free(plan.networks.items);
}
