#include "mtp/key_index.h"

#include "base/macros.h"
#include "base/memory.h"

#include <stdlib.h>

/* What a key tests. The larger sum is the more specific key. */
enum { BY_SI = 1, BY_OPC = 2, BY_CIC = 4, SHAPE_COUNT = 8 };

struct span {
    uint16_t first_cic;
    uint16_t last_cic;
    struct mtp_exit *exit;
};

/* The keys of one shape for one OPC and service indicator, where the shape tests those. */
struct cell {
    uint32_t selector; /* 0 in a free cell */
    uint32_t span_count;
    struct mtp_exit *exit;
    struct span *spans; /* in order, and apart */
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

static void fill(struct cell *cell, const struct mtp_key *key)
{
    size_t more = key->settings->cics.count;
    if (more)
        cell->spans = resize_array(cell->spans, cell->span_count + more, sizeof *cell->spans);
    else
        cell->exit = key->exit;
    FOR_EACH(range, key->settings->cics) {
        cell->spans[cell->span_count++] =
            (struct span){(uint16_t)range->first, (uint16_t)range->last, key->exit};
    }
}

static void add_key(struct key_index *index, const struct mtp_key *key)
{
    const struct key_settings *settings = key->settings;
    size_t si_count = MAX_OF(settings->si.count, 1U);
    for (size_t i = 0; i < cell_count_of(settings); i++) {
        uint32_t opc = settings->opc.count ? settings->opc.items[i / si_count] : 0;
        uint32_t si = settings->si.count ? settings->si.items[i % si_count] : 0;
        uint32_t selector = selector_of(shape_of(settings), opc, si);
        struct cell *cell = probe(index, selector);
        cell->selector = selector;
        fill(cell, key);
    }
}

static int by_first_cic(const void *a, const void *b)
{
    return ((const struct span *)a)->first_cic - ((const struct span *)b)->first_cic;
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
        add_key(index, &keys[i]);
    shrink_to_fit(index);
    for (size_t i = 0; i < (size_t)1 << index->cell_bits; i++) {
        struct cell *cell = &index->cells[i];
        if (cell->span_count)
            qsort(cell->spans, cell->span_count, sizeof *cell->spans, by_first_cic);
    }
    return index;
}

void key_index_free(struct key_index *index)
{
    if (!index)
        return;
    for (size_t i = 0; i < (size_t)1 << index->cell_bits; i++)
        free(index->cells[i].spans);
    free(index->cells);
    free(index);
}

/* The halving has no branch that depends on the CIC, which no processor could foresee. */
static struct mtp_exit *find_span(const struct cell *cell, uint16_t cic)
{
    const struct span *span = cell->spans;
    for (size_t left = cell->span_count; left > 1; left -= left / 2)
        span += span[left / 2].first_cic <= cic ? left / 2 : 0;
    return span->first_cic <= cic && cic <= span->last_cic ? span->exit : NULL;
}

struct mtp_exit *key_index_find(const struct key_index *index, const struct sigstp_msu *msu)
{
    for (size_t i = 0; i < index->shape_count; i++) {
        const struct cell *cell = probe(index, selector_of(index->shapes[i], msu->opc, msu->si));
        struct mtp_exit *exit = cell->exit;
        uint16_t cic;
        if (cell->span_count && sigstp_msu_cic(msu, index->wide_cics, &cic))
            exit = find_span(cell, cic);
        if (exit)
            return exit;
    }
    return NULL;
}
