#include "stp/monitor/metrics.h"

#include "base/macros.h"
#include "base/memory.h"

#include <event2/buffer.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* In a family with more label values than this, such as release causes, zeros are left out. */
enum { MAX_DENSE_ROWS = 32, MAX_METRIC_NAME = 128 };

/* The groups that share a table, and in it the adjacent rows that share a name. */
struct family {
    char name[MAX_METRIC_NAME];
    const struct counter_group *const *groups;
    size_t group_count;
    size_t first_row;
    size_t row_count;
};

struct families {
    struct family *items;
    size_t count;
};

static bool is_node(const struct counter_table *table)
{
    return strcmp(table->kind, "node") == 0;
}

static void write_escaped(struct evbuffer *out, const char *text, const char *special)
{
    while (text && *text) {
        size_t plain = strcspn(text, special);
        evbuffer_add(out, text, plain);
        text += plain;
        if (*text) {
            evbuffer_add_printf(out, "\\%c", *text == '\n' ? 'n' : *text);
            text++;
        }
    }
}

/* `*lead` is '{' before the first label, then ','. */
static void write_label(struct evbuffer *out, char *lead, const char *name, const char *value)
{
    evbuffer_add_printf(out, "%c%s=\"", *lead, name);
    write_escaped(out, value, "\\\"\n");
    evbuffer_add(out, "\"", 1);
    *lead = ',';
}

static void write_samples(struct evbuffer *out, const struct family *family,
                          const struct counter_group *group)
{
    for (size_t i = family->first_row; i < family->first_row + family->row_count; i++) {
        const struct counter_info *row = &group->table->rows[i];
        if (!group->values[i] && family->row_count > MAX_DENSE_ROWS)
            continue;
        char lead = '{';
        evbuffer_add(out, family->name, strlen(family->name));
        if (!is_node(group->table))
            write_label(out, &lead, group->table->kind, group->instance);
        if (row->label)
            write_label(out, &lead, row->label, row->label_value);
        evbuffer_add_printf(out, "%s %" PRIu64 "\n", lead == ',' ? "}" : "", group->values[i]);
    }
}

static void write_heading(struct evbuffer *out, const struct family *family)
{
    const struct counter_info *row = &family->groups[0]->table->rows[family->first_row];
    evbuffer_add_printf(out, "# HELP %s ", family->name);
    write_escaped(out, row->description, "\\\n");
    evbuffer_add_printf(out, "\n# TYPE %s %s\n", family->name, row->gauge ? "gauge" : "counter");
}

static void add_families(struct families *families, const struct counter_group *const *groups,
                         size_t group_count)
{
    const struct counter_table *table = groups[0]->table;
    families->items =
        resize_array(families->items, families->count + table->count, sizeof *families->items);
    for (size_t i = 0; i < table->count; i++) {
        const struct counter_info *row = &table->rows[i];
        if (i && strcmp(row->name, row[-1].name) == 0) {
            families->items[families->count - 1].row_count++;
            continue;
        }
        struct family *family = &families->items[families->count++];
        *family = (struct family){"", groups, group_count, i, 1};
        snprintf(family->name, sizeof family->name, "sigstp_%s%s%s%s",
                 is_node(table) ? "" : table->kind, is_node(table) ? "" : "_", row->name,
                 row->gauge ? "" : "_total");
    }
}

static int compare_groups(const void *left, const void *right)
{
    const struct counter_group *a = *(const struct counter_group *const *)left;
    const struct counter_group *b = *(const struct counter_group *const *)right;
    if (a->table != b->table)
        return (uintptr_t)a->table < (uintptr_t)b->table ? -1 : 1;
    return strverscmp(a->instance ? a->instance : "", b->instance ? b->instance : "");
}

static int compare_families(const void *a, const void *b)
{
    return strcmp(((const struct family *)a)->name, ((const struct family *)b)->name);
}

/* The format wants each name's samples together, and several tables may use one name. */
static void write_families(struct evbuffer *out, struct families families)
{
    if (families.count)
        qsort(families.items, families.count, sizeof *families.items, compare_families);
    FOR_EACH(family, families) {
        if (family == families.items || compare_families(family - 1, family) != 0)
            write_heading(out, family);
        for (size_t i = 0; i < family->group_count; i++)
            write_samples(out, family, family->groups[i]);
    }
}

void metrics_write(struct counter_registry *registry, struct evbuffer *out)
{
    counters_refresh(registry);
    size_t count = 0;
    const struct counter_group *group;
    TAILQ_FOREACH(group, &registry->groups, entry)
        count++;
    const struct counter_group **groups = allocate_array(count, sizeof *groups);
    count = 0;
    TAILQ_FOREACH(group, &registry->groups, entry)
        groups[count++] = group;
    qsort(groups, count, sizeof *groups, compare_groups);

    struct families families = {0};
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && groups[end]->table == groups[first]->table)
            end++;
        add_families(&families, groups + first, end - first);
    }
    write_families(out, families);
    free(families.items);
    free(groups);
}
