#include "mtp/key_index.h"

#include "base/macros.h"
#include "base/memory.h"

#include <stdlib.h>

/* What a key tests. The larger sum is the more specific key. */
enum { BY_SI = 1, BY_OPC = 2, BY_CIC = 4, SHAPE_COUNT = 8 };

/* The keys of one shape for one OPC and service indicator, where the shape tests those. */
struct cell {
    uint32_t selector; /* 0 in a free cell */
    uint16_t first_cic;
    uint16_t last_cic;
    struct mtp_exit *exit;
    struct mtp_exit **by_cic;
};

struct key_index {
    uint8_t shapes[SHAPE_COUNT]; /* those in use, the most specific first */
    uint8_t shape_count;
    bool wide_cics;
    unsigned cell_bits;
    struct cell *cells;
};

static unsigned shape_of(const struct key_settings *key)
{
    return (key->cics.count ? BY_CIC : 0) | (key->opc.count ? BY_OPC : 0) |
           (key->si.count ? BY_SI : 0);
}

static uint32_t selector_of(unsigned shape, uint32_t opc, uint32_t si)
{
    return 1U << 31 | shape << 28 | (shape & BY_SI ? (si & 15) << 24 : 0) |
           (shape & BY_OPC ? opc & 0xffffff : 0);
}

/* The selector's cell, or the free one where it belongs. */
static struct cell *probe(const struct key_index *index, uint32_t selector)
{
    uint32_t mask = (1U << index->cell_bits) - 1;
    uint32_t at = selector * 2654435761U >> (32 - index->cell_bits);
    while (index->cells[at].selector && index->cells[at].selector != selector)
        at = (at + 1) & mask;
    return &index->cells[at];
}

static size_t cell_count_of(const struct key_settings *key)
{
    return MAX_OF(key->opc.count, 1U) * MAX_OF(key->si.count, 1U);
}

static void for_each_cell(struct key_index *index, const struct mtp_key *key,
                          void (*visit)(struct cell *, const struct mtp_key *))
{
    const struct key_settings *settings = key->settings;
    size_t si_count = MAX_OF(settings->si.count, 1U);
    for (size_t i = 0; i < cell_count_of(settings); i++) {
        uint32_t opc = settings->opc.count ? settings->opc.items[i / si_count] : 0;
        uint32_t si = settings->si.count ? settings->si.items[i % si_count] : 0;
        uint32_t selector = selector_of(shape_of(settings), opc, si);
        struct cell *cell = probe(index, selector);
        if (!cell->selector)
            *cell = (struct cell){.selector = selector, .first_cic = UINT16_MAX};
        visit(cell, key);
    }
}

static void widen_span(struct cell *cell, const struct mtp_key *key)
{
    FOR_EACH(range, key->settings->cics) {
        cell->first_cic = (uint16_t)MIN_OF(range->first, cell->first_cic);
        cell->last_cic = (uint16_t)MAX_OF(range->last, cell->last_cic);
    }
}

static void fill(struct cell *cell, const struct mtp_key *key)
{
    if (!key->settings->cics.count) {
        cell->exit = key->exit;
        return;
    }
    if (!cell->by_cic)
        cell->by_cic = allocate_array(cell->last_cic - cell->first_cic + 1U, sizeof *cell->by_cic);
    FOR_EACH(range, key->settings->cics) {
        for (uint32_t cic = range->first; cic <= range->last; cic++)
            cell->by_cic[cic - cell->first_cic] = key->exit;
    }
}

/* Many keys may share a cell, so the table is sized by the cells that turn out to be used. */
static void shrink_to_fit(struct key_index *index)
{
    struct cell *old_cells = index->cells;
    size_t old_count = (size_t)1 << index->cell_bits;
    size_t used = 0;
    for (size_t i = 0; i < old_count; i++)
        used += old_cells[i].selector != 0;
    while (index->cell_bits > 1 && (size_t)1 << (index->cell_bits - 1) >= 2 * used)
        index->cell_bits--;
    index->cells = allocate_array((size_t)1 << index->cell_bits, sizeof *index->cells);
    for (size_t i = 0; i < old_count; i++) {
        if (old_cells[i].selector)
            *probe(index, old_cells[i].selector) = old_cells[i];
    }
    free(old_cells);
}

struct key_index *key_index_new(const struct mtp_key *keys, size_t count, bool wide_cics)
{
    struct key_index *index = allocate(sizeof *index);
    bool in_use[SHAPE_COUNT] = {false};
    size_t most_cells = 0;
    for (size_t i = 0; i < count; i++) {
        in_use[shape_of(keys[i].settings)] = true;
        most_cells += cell_count_of(keys[i].settings);
    }
    for (uint8_t shape = SHAPE_COUNT; shape-- > 0;) {
        if (in_use[shape])
            index->shapes[index->shape_count++] = shape;
    }

    index->wide_cics = wide_cics;
    index->cell_bits = 1;
    while ((size_t)1 << index->cell_bits < 2 * most_cells)
        index->cell_bits++;
    index->cells = allocate_array((size_t)1 << index->cell_bits, sizeof *index->cells);
    for (size_t i = 0; i < count; i++)
        for_each_cell(index, &keys[i], widen_span);
    for (size_t i = 0; i < count; i++)
        for_each_cell(index, &keys[i], fill);
    shrink_to_fit(index);
    return index;
}

void key_index_free(struct key_index *index)
{
    if (!index)
        return;
    for (size_t i = 0; i < (size_t)1 << index->cell_bits; i++)
        free(index->cells[i].by_cic);
    free(index->cells);
    free(index);
}

struct mtp_exit *key_index_find(const struct key_index *index, const struct sigstp_msu *msu)
{
    for (size_t i = 0; i < index->shape_count; i++) {
        const struct cell *cell = probe(index, selector_of(index->shapes[i], msu->opc, msu->si));
        struct mtp_exit *exit = cell->exit;
        uint16_t cic;
        if (cell->by_cic && sigstp_msu_cic(msu, index->wide_cics, &cic) && cic >= cell->first_cic &&
            cic <= cell->last_cic)
            exit = cell->by_cic[cic - cell->first_cic];
        if (exit)
            return exit;
    }
    return NULL;
}
