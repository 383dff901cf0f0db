#include "config/claims.h"

#include <stdlib.h>
#include <string.h>

void claims_add(struct loader *loader, struct claims *claims, struct claim claim)
{
    if (claims->count == claims->capacity) {
        claims->capacity = 2 * claims->capacity + 4;
        struct claim *items = config_scratch(loader, claims->capacity, sizeof *items);
        if (claims->count)
            memcpy(items, claims->items, claims->count * sizeof *items);
        claims->items = items;
    }
    claim.at = config_position(loader, claim.member);
    claims->items[claims->count++] = claim;
}

static int compare_texts(const char *a, const char *b)
{
    return a == b ? 0 : strcmp(a ? a : "", b ? b : "");
}

static int compare_subjects(const struct claim *a, const struct claim *b)
{
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    int order = compare_texts(a->scope, b->scope);
    return order ? order : compare_texts(a->text, b->text);
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left, *b = right;
    int order = compare_subjects(a, b);
    if (!order)
        order = position_compare(a->at, b->at);
    /* Aliases put several at one position; holders of one list lie in its order. */
    uintptr_t ours = (uintptr_t)a->holder, theirs = (uintptr_t)b->holder;
    return order ? order : (ours > theirs) - (ours < theirs);
}

bool claims_next(struct claims *claims, struct claims *group)
{
    if (!claims->count)
        return false;
    if (!group->items)
        qsort(claims->items, claims->count, sizeof *claims->items, compare_claims);
    struct claim *first = group->items ? group->items + group->count : claims->items;
    struct claim *end = first;
    while (end < claims->items + claims->count && compare_subjects(first, end) == 0)
        end++;
    *group = (struct claims){first, (size_t)(end - first), 0};
    return group->count;
}

void claims_refuse_repeats(struct loader *loader, struct claims *claims,
                           void (*clash)(struct loader *loader, const struct claim *first,
                                         const struct claim *later))
{
    for (struct claims group = {0}; claims_next(claims, &group);) {
        for (size_t i = 1; i < group.count; i++)
            clash(loader, &group.items[0], &group.items[i]);
    }
}
