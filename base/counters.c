#include "base/counters.h"

void counter_registry_init(struct counter_registry *registry)
{
    TAILQ_INIT(&registry->groups);
}

void counters_register(struct counter_registry *registry, struct counter_group *group)
{
    group->registry = registry;
    if (registry)
        TAILQ_INSERT_TAIL(&registry->groups, group, entry);
}

void counters_unregister(struct counter_group *group)
{
    if (group->registry)
        TAILQ_REMOVE(&group->registry->groups, group, entry);
    group->registry = NULL;
}

void counters_refresh(struct counter_registry *registry)
{
    struct counter_group *group;
    TAILQ_FOREACH(group, &registry->groups, entry) {
        if (group->refresh)
            group->refresh(group);
    }
}
