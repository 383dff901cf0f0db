#include "mtp/shortcut.h"

#include "base/memory.h"
#include "mtp/route_table.h"

#include <stdlib.h>
#include <string.h>

void shortcuts_init(struct shortcuts *shortcuts, size_t slot_count)
{
    shortcuts->slots = allocate_array(slot_count, sizeof *shortcuts->slots);
    shortcuts->open_slots = allocate_array(slot_count, sizeof *shortcuts->open_slots);
}

void shortcuts_release(struct shortcuts *shortcuts)
{
    free(shortcuts->slots);
    free(shortcuts->open_slots);
}

static void write_back(struct route_table *table, struct shortcut *shortcut)
{
    if (!shortcut->msus)
        return;
    struct mtp_destination *destination = route_table_lookup(table, shortcut->point_code);
    destination->msus += shortcut->msus;
    destination->last_sender = (struct sigstp_optional){true, shortcut->last_sender};
    shortcut->msus = 0;
}

static void *const *known_share(struct shortcuts *shortcuts, void *const by_sls[SLS_COUNT])
{
    uint64_t hash = 0;
    for (size_t sls = 0; sls < SLS_COUNT; sls++)
        hash = (hash + (uintptr_t)by_sls[sls]) * 0x9e3779b97f4a7c15U;
    void *const **known = &shortcuts->shares[(hash >> 32) % KNOWN_SHARES];
    if (!*known || memcmp(*known, by_sls, SLS_COUNT * sizeof *by_sls) != 0)
        *known = by_sls;
    return *known;
}

static struct shortcut shortcut_to(struct route_table *table,
                                   const struct mtp_destination *destination)
{
    const struct shortcut none = {.kind = SHORTCUT_CLOSED};
    if (table->stale.count || destination->congestion ||
        diversion_holds_any(&table->diversion, destination))
        return none;
    if (!destination->keys.count)
        return (struct shortcut){.by_sls = known_share(&table->shortcuts, destination->by_sls),
                                 .kind = SHORTCUT_ROUTES};
    if (destination->is_reported || !destination->available_keys)
        return none;
    if (destination->sole_key)
        return (struct shortcut){.exit = destination->sole_key, .kind = SHORTCUT_ONE_KEY};
    return (struct shortcut){.keys = destination->key_index, .kind = SHORTCUT_KEYS};
}

void shortcut_open(struct route_table *table, uint32_t point_code,
                   const struct mtp_destination *destination)
{
    struct shortcut shortcut = shortcut_to(table, destination);
    if (shortcut.kind == SHORTCUT_CLOSED)
        return;
    struct shortcuts *shortcuts = &table->shortcuts;
    uint16_t slot = route_table_slot(table, point_code);
    if (shortcuts->slots[slot].kind == SHORTCUT_CLOSED)
        shortcuts->open_slots[shortcuts->open_count++] = slot;
    write_back(table, &shortcuts->slots[slot]);
    shortcut.point_code = point_code;
    shortcuts->slots[slot] = shortcut;
}

void shortcuts_write_back(struct route_table *table, struct sigstp_prefix range)
{
    struct shortcuts *shortcuts = &table->shortcuts;
    size_t size = (size_t)1 << range.wild_bits;
    for (uint32_t i = 0; i < MIN_OF(size, shortcuts->open_count); i++) {
        uint16_t slot = size <= shortcuts->open_count
                            ? route_table_slot(table, range.point_code + i)
                            : shortcuts->open_slots[i];
        if (prefix_contains(range, shortcuts->slots[slot].point_code))
            write_back(table, &shortcuts->slots[slot]);
    }
}

void shortcuts_close(struct route_table *table)
{
    struct shortcuts *shortcuts = &table->shortcuts;
    if (!shortcuts->open_count)
        return;
    for (size_t i = 0; i < shortcuts->open_count; i++) {
        struct shortcut *shortcut = &shortcuts->slots[shortcuts->open_slots[i]];
        write_back(table, shortcut);
        shortcut->kind = SHORTCUT_CLOSED;
    }
    shortcuts->open_count = 0;
    memset(shortcuts->shares, 0, sizeof shortcuts->shares);
}
