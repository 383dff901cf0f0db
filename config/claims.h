/*
 * Finds what is given twice without comparing every pair: each holder files a claim, and sorting
 * brings the claims on one thing together, in the order of the file.
 */
#pragma once

#include "config/loader.h"

struct claim {
    /* What is claimed. Parts that a rule does not need stay zero. */
    const char *scope;
    const char *text;
    uint64_t number;

    const void *member; /* to blame */
    const void *holder; /* for the rule's own use */
    struct position at; /* filled in by claims_add() */
};

/* Zero-initialise. Its memory is freed when the load ends. */
struct claims {
    struct claim *items;
    size_t count;
    size_t capacity;
};

void claims_add(struct loader *loader, struct claims *claims, struct claim claim);

/*
 * Steps through the runs of claims on one thing; `group` starts zeroed:
 *     for (struct claims group = {0}; claims_next(&claims, &group);)
 */
bool claims_next(struct claims *claims, struct claims *group);

/* Calls `clash` for each claim on something that an earlier one has. */
void claims_refuse_repeats(struct loader *loader, struct claims *claims,
                           void (*clash)(struct loader *loader, const struct claim *first,
                                         const struct claim *later));

/* The name of a holder that is an entry of a map. */
static inline const char *holder_name(const struct claim *claim)
{
    return *(const char *const *)claim->holder;
}
