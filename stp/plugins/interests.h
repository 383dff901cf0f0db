/* Which plugins asked for an MSU: one table for each network, with a bit for each plugin. */
#pragma once

#include "config/bounds.h"

#include <sigstp/plugin.h>

enum { INTEREST_HINT_BITS = 16384 };

typedef uint64_t plugin_set;
_Static_assert(CONFIG_MAX_PLUGINS <= 8 * sizeof(plugin_set), "a bit for each plugin");

struct interested {
    plugin_set plugins;
    plugin_set owners;
};

/* Zeroed, it is empty. */
struct interest_table {
    uint16_t si_mask;
    uint16_t any_dpc_si_mask;
    uint8_t shapes; /* a bit for each combination of "OPC given" and "DPC given" in use */
    /* Clear for nearly every DPC that nobody named, whose traffic so costs one test of a bit. */
    uint8_t hints[INTEREST_HINT_BITS / 8];
    struct interest_slot *slots;
    size_t capacity;
    size_t count;
};

void interests_add(struct interest_table *table, const struct sigstp_interest *interest,
                   unsigned plugin);
void interests_clear(struct interest_table *table);

/* False if surely nobody asked for it. */
static inline bool interests_may_match(const struct interest_table *table,
                                       const struct sigstp_msu *msu)
{
    uint32_t hint = msu->dpc % INTEREST_HINT_BITS;
    return (table->hints[hint / 8] >> hint % 8 | table->any_dpc_si_mask >> (msu->si & 15)) & 1;
}

struct interested interests_match(const struct interest_table *table, const struct sigstp_msu *msu);

/* The plugins that could see some MSU that `interest` asks for. */
plugin_set interests_overlap(const struct interest_table *table,
                             const struct sigstp_interest *interest);
