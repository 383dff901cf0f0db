#include "mtp/key_index.h"

#include "base/buffer.h"
#include "base/macros.h"
#include "base/memory.h"

#include <stdlib.h>

/* What a key tests. The larger sum is the more specific key. */
enum { BY_SI = 1, BY_OPC = 2, BY_CIC = 4, SHAPE_COUNT = 8 };

/*
 * The keys of one shape for one OPC and service indicator, where the shape tests those. Its steps
 * cut all CICs, from 0 up, into runs that each go to one exit or to none.
 */
struct cell {
    uint32_t selector; /* 0 in a free cell */
    uint32_t first_step;
    uint32_t step_count;
};

/* One allocation, in the order in which it is read, so that a search touches little memory. */
struct key_index {
    uint8_t shapes[SHAPE_COUNT]; /* those in use, the most specific first */
    uint8_t shape_count;
    uint8_t cell_bits;
    bool wide_cics;
    uint16_t *step_cics; /* where each begins */
    struct mtp_exit **step_exits;
    struct cell cells[];
};

/* One combination of a key's OPCs, service indicators and CIC ranges. */
struct span {
    uint32_t selector;
    struct sigstp_range cics;
    struct mtp_exit *exit;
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

static unsigned shape_in(uint32_t selector)
{
    return (selector >> 28) % SHAPE_COUNT;
}

/* The place of the selector's cell, or of the free one where it belongs. */
static uint32_t probe(const struct key_index *index, uint32_t selector)
{
    uint32_t mask = (1U << index->cell_bits) - 1;
    uint32_t at = selector * 2654435761U >> (32 - index->cell_bits);
    while (index->cells[at].selector && index->cells[at].selector != selector)
        at = (at + 1) & mask;
    return at;
}

static void add_spans(struct buffer *spans, const struct mtp_key *key)
{
    const struct key_settings *settings = key->settings;
    size_t si_count = MAX_OF(settings->si.count, 1U);
    for (size_t i = 0; i < MAX_OF(settings->opc.count, 1U) * si_count; i++) {
        uint32_t opc = settings->opc.count ? settings->opc.items[i / si_count] : 0;
        uint32_t si = settings->si.count ? settings->si.items[i % si_count] : 0;
        struct span span = {selector_of(shape_of(settings), opc, si), {0}, key->exit};
        for (size_t range = 0; range < MAX_OF(settings->cics.count, 1U); range++) {
            if (settings->cics.count)
                span.cics = settings->cics.items[range];
            buffer_append_copy(spans, &span, sizeof span);
        }
    }
}

static int most_specific_first(const void *a, const void *b)
{
    const struct span *left = a, *right = b;
    if (left->selector != right->selector)
        return left->selector > right->selector ? -1 : 1;
    return (left->cics.first > right->cics.first) - (left->cics.first < right->cics.first);
}

static struct key_index *allocate_index(const struct span *spans, size_t count)
{
    size_t cell_count = 0;
    size_t step_count = 0;
    for (size_t i = 0; i < count; i++) {
        bool starts_cell = i == 0 || spans[i].selector != spans[i - 1].selector;
        cell_count += starts_cell;
        /* Its own, one for a gap before it, and one for the end of its cell. */
        step_count += 1 + (starts_cell || spans[i].cics.first > spans[i - 1].cics.last + 1) +
                      (size_t)starts_cell;
    }
    uint8_t cell_bits = 1;
    while ((size_t)1 << cell_bits < 2 * cell_count)
        cell_bits++;

    size_t cics_at = sizeof(struct key_index) + (sizeof(struct cell) << cell_bits);
    size_t exits_at = cics_at + step_count * sizeof(uint16_t);
    exits_at += -exits_at % sizeof(void *);
    uint8_t *memory = allocate(exits_at + step_count * sizeof(void *));
    struct key_index *index = (void *)memory;
    index->cell_bits = cell_bits;
    index->step_cics = (void *)(memory + cics_at);
    index->step_exits = (void *)(memory + exits_at);
    return index;
}

/* A cell's last step leads nowhere. A key's own ranges may overlap; those of two keys do not. */
static void add_steps(struct key_index *index, struct cell *cell, const struct span *span)
{
    uint32_t last = cell->first_step + cell->step_count - 1;
    if (span->cics.last < index->step_cics[last])
        return;
    if (span->cics.first > index->step_cics[last])
        index->step_cics[++last] = (uint16_t)span->cics.first;
    index->step_exits[last] = span->exit;
    index->step_cics[++last] = (uint16_t)(span->cics.last + 1);
    cell->step_count = last + 1 - cell->first_step;
}

static void fill(struct key_index *index, const struct span *spans, size_t count)
{
    uint32_t steps_used = 0;
    for (const struct span *span = spans; span < spans + count; span++) {
        struct cell *cell = &index->cells[probe(index, span->selector)];
        if (!cell->selector)
            *cell = (struct cell){span->selector, steps_used, 1};
        add_steps(index, cell, span);
        steps_used = cell->first_step + cell->step_count;
        if (span == spans || shape_in(span->selector) != shape_in(span[-1].selector))
            index->shapes[index->shape_count++] = (uint8_t)shape_in(span->selector);
    }
}

struct key_index *key_index_new(const struct mtp_key *keys, size_t count, bool wide_cics)
{
    struct buffer list = {.limit = SIZE_MAX / 2}; /* bounded by the keys' own limits */
    for (size_t i = 0; i < count; i++)
        add_spans(&list, &keys[i]);
    struct span *spans = (void *)buffer_front(&list);
    size_t span_count = buffer_length(&list) / sizeof *spans;
    if (span_count)
        qsort(spans, span_count, sizeof *spans, most_specific_first);

    struct key_index *index = allocate_index(spans, span_count);
    index->wide_cics = wide_cics;
    fill(index, spans, span_count);
    buffer_release(&list);
    return index;
}

void key_index_free(struct key_index *index)
{
    free(index);
}

/* The halving has no branch that depends on the CIC, which no processor could foresee. */
static struct mtp_exit *exit_for(const struct key_index *index, const struct cell *cell,
                                 uint16_t cic)
{
    size_t step = cell->first_step;
    for (size_t left = cell->step_count; left > 1; left -= left / 2)
        step += index->step_cics[step + left / 2] <= cic ? left / 2 : 0;
    return index->step_exits[step];
}

struct mtp_exit *key_index_find(const struct key_index *index, const struct sigstp_msu *msu)
{
    for (size_t i = 0; i < index->shape_count; i++) {
        unsigned shape = index->shapes[i];
        const struct cell *cell =
            &index->cells[probe(index, selector_of(shape, msu->opc, msu->si))];
        uint16_t cic = 0; /* as which a key without CICs is filed */
        if (!cell->selector || (shape & BY_CIC && !sigstp_msu_cic(msu, index->wide_cics, &cic)))
            continue;
        struct mtp_exit *exit = exit_for(index, cell, cic);
        if (exit)
            return exit;
    }
    return NULL;
}
