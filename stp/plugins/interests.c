#include "stp/plugins/interests.h"

#include "base/memory.h"

#include <stdlib.h>

enum { ANY_POINT_CODE = 1 << 24, POINT_CODE_FIELD = (1 << 25) - 1, FIRST_CAPACITY = 16 };
enum { OPC_GIVEN = 1, DPC_GIVEN = 2, SHAPE_COUNT = 4 };

/* Open addressing; a slot with no plugins is free. */
struct interest_slot {
    uint64_t key;
    struct interested who;
};

static uint64_t key_of(unsigned shape, unsigned si, uint32_t opc, uint32_t dpc)
{
    uint64_t from = shape & OPC_GIVEN ? opc % ANY_POINT_CODE : ANY_POINT_CODE;
    uint64_t to = shape & DPC_GIVEN ? dpc % ANY_POINT_CODE : ANY_POINT_CODE;
    return (uint64_t)si << 50 | from << 25 | to;
}

static unsigned shape_of(const struct sigstp_interest *interest)
{
    return (interest->opc.given ? OPC_GIVEN : 0) | (interest->dpc.given ? DPC_GIVEN : 0);
}

static struct interest_slot *slot_for(const struct interest_table *table, uint64_t key)
{
    size_t at = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 40);
    for (;; at++) {
        struct interest_slot *slot = &table->slots[at & (table->capacity - 1)];
        if (!slot->who.plugins || slot->key == key)
            return slot;
    }
}

static void grow(struct interest_table *table)
{
    struct interest_slot *old = table->slots;
    size_t old_capacity = table->capacity;
    table->capacity = old_capacity ? 2 * old_capacity : FIRST_CAPACITY;
    table->slots = allocate_array(table->capacity, sizeof *table->slots);
    for (size_t i = 0; i < old_capacity; i++) {
        if (old[i].who.plugins)
            *slot_for(table, old[i].key) = old[i];
    }
    free(old);
}

void interests_add(struct interest_table *table, const struct sigstp_interest *interest,
                   unsigned plugin)
{
    unsigned shape = shape_of(interest);
    table->shapes |= 1U << shape;
    table->si_mask |= interest->si_mask;
    uint32_t hint = interest->dpc.value % INTEREST_HINT_BITS;
    if (interest->dpc.given)
        table->hints[hint / 8] |= 1U << hint % 8;
    else
        table->any_dpc_si_mask |= interest->si_mask;

    for (unsigned si = 0; si < SIGSTP_SI_COUNT; si++) {
        if (!(interest->si_mask >> si & 1))
            continue;
        if (2 * table->count >= table->capacity)
            grow(table);
        uint64_t key = key_of(shape, si, interest->opc.value, interest->dpc.value);
        struct interest_slot *slot = slot_for(table, key);
        table->count += !slot->who.plugins;
        slot->key = key;
        slot->who.plugins |= (plugin_set)1 << plugin;
        slot->who.owners |= (plugin_set)interest->owns << plugin;
    }
}

void interests_clear(struct interest_table *table)
{
    free(table->slots);
    *table = (struct interest_table){0};
}

struct interested interests_match(const struct interest_table *table, const struct sigstp_msu *msu)
{
    struct interested found = {0};
    if (!table->count || !interests_may_match(table, msu))
        return found;
    for (unsigned shapes = table->shapes; shapes; shapes &= shapes - 1) {
        unsigned shape = (unsigned)__builtin_ctz(shapes);
        struct interested who = slot_for(table, key_of(shape, msu->si, msu->opc, msu->dpc))->who;
        found.plugins |= who.plugins;
        found.owners |= who.owners;
    }
    return found;
}

static bool point_codes_meet(uint64_t field, struct sigstp_optional wanted)
{
    uint32_t held = field & POINT_CODE_FIELD;
    return held == ANY_POINT_CODE || !wanted.given || held == wanted.value;
}

plugin_set interests_overlap(const struct interest_table *table,
                             const struct sigstp_interest *interest)
{
    plugin_set found = 0;
    if (shape_of(interest) == (OPC_GIVEN | DPC_GIVEN)) {
        struct sigstp_msu msu = {.opc = interest->opc.value, .dpc = interest->dpc.value};
        for (; msu.si < SIGSTP_SI_COUNT; msu.si++)
            found |= interest->si_mask >> msu.si & 1 ? interests_match(table, &msu).plugins : 0;
        return found;
    }
    for (size_t i = 0; i < table->capacity; i++) {
        uint64_t key = table->slots[i].key;
        if (interest->si_mask >> (key >> 50) & 1 && point_codes_meet(key >> 25, interest->opc) &&
            point_codes_meet(key, interest->dpc))
            found |= table->slots[i].who.plugins;
    }
    return found;
}
