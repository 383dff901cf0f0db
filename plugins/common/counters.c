#include "plugins/common/counters.h"

#define SAME_PLACE(member)                                                                         \
    (offsetof(struct counter_info, member) == offsetof(struct sigstp_counter, member))

_Static_assert(SAME_PLACE(name) && SAME_PLACE(description) && SAME_PLACE(label) &&
                   SAME_PLACE(label_value) && SAME_PLACE(gauge),
               "a table of either kind of row can stand for the other");

static void refresh(void *context)
{
    struct counter_group *group = context;
    group->refresh(group);
}

struct sigstp_published *plugin_publish(struct sigstp_host *host, struct counter_group *group)
{
    const struct sigstp_counters counters = {
        .size = sizeof counters,
        .kind = group->table->kind,
        .instance = group->instance,
        .rows = (const void *)group->table->rows,
        .row_count = group->table->count,
        .row_size = sizeof group->table->rows[0],
        .values = group->values,
        .refresh = group->refresh ? refresh : NULL,
        .context = group,
    };
    return host->publish(host, &counters);
}
