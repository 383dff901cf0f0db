/*
 * Finds the pairs for which keys_overlap() holds, without trying every pair. Keys can clash only if
 * they have one DPC, the same lists and an OPC in common; those are then swept in order of CIC.
 */
#include "base/memory.h"
#include "config/claims.h"
#include "config/rules.h"

#include <sigstp/msu.h>
#include <stdlib.h>

/* A key without cics is one span that holds them all. */
struct span {
    struct sigstp_range cics;
    const struct claim *claim;
    const void *member;
};

static const struct key_settings *key_of(const struct claim *claim)
{
    return claim->member;
}

static void claim_key(struct loader *loader, const struct server_settings *server,
                      const struct key_settings *key, struct claims *claims)
{
    uint64_t lists =
        (key->opc.count ? 1U : 0) | (key->si.count ? 2U : 0) | (key->cics.count ? 4U : 0);
    for (size_t i = 0; i < MAX_OF(key->opc.count, 1); i++) {
        uint64_t opc = key->opc.count ? key->opc.items[i] : 0;
        claims_add(loader, claims,
                   (struct claim){.scope = server->network,
                                  .number = lists << 48 | opc << 24 | key->dpc,
                                  .member = key,
                                  .holder = server});
    }
}

static void report_overlap(struct loader *loader, const struct span *a, const struct span *b)
{
    /* Claims lie in the order of the file. */
    const struct span *first = a->claim <= b->claim ? a : b, *later = first == a ? b : a;
    const struct key_settings *key = key_of(later->claim);
    if (!config_sound(loader, key))
        return;

    char shared[96] = "";
    int length = 0;
    if (key->opc.count)
        length = snprintf(shared, sizeof shared, " from %s",
                          config_point_code(loader, later->claim->scope,
                                            (uint32_t)(later->claim->number >> 24 & 0xffffff)));
    if (key->cics.count)
        snprintf(shared + length, sizeof shared - (size_t)length, " on circuit %u", b->cics.first);

    if (key == key_of(first->claim))
        config_fault(loader, later->member,
                     "cics: circuit %u is in two overlapping ranges; give it once", b->cics.first);
    else
        config_fault(
            loader, later->member,
            "this key of server \"%s\" overlaps one of \"%s\" (line %u): both take traffic "
            "to %s%s; separate them by cics, opc or si",
            holder_name(later->claim), holder_name(first->claim), first->claim->at.line,
            config_point_code(loader, later->claim->scope, key->dpc), shared);
    config_doubt(loader, key);
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    if (a->cics.first != b->cics.first)
        return a->cics.first < b->cics.first ? -1 : 1;
    return (a->claim > b->claim) - (a->claim < b->claim);
}

static size_t list_spans(const struct loader *loader, struct claims group, struct span *spans)
{
    size_t count = 0;
    FOR_EACH(claim, group) {
        const struct key_settings *key = key_of(claim);
        bool lists_opc_twice = claim > group.items && key == key_of(claim - 1);
        if (lists_opc_twice || !config_sound(loader, key))
            continue;
        if (!key->cics.count)
            spans[count++] = (struct span){{0, UINT32_MAX}, claim, key};
        FOR_EACH(range, key->cics)
            spans[count++] = (struct span){*range, claim, range};
    }
    return count;
}

static void sweep(struct loader *loader, struct claims group)
{
    size_t room = 0;
    FOR_EACH(claim, group)
        room += key_of(claim)->cics.count + 1;
    struct span *spans = allocate_array(room, sizeof *spans);
    size_t count = list_spans(loader, group, spans);
    qsort(spans, count, sizeof *spans, compare_spans);

    /* For each service indicator, the span so far that reaches highest. */
    const struct span *highest[SIGSTP_SI_COUNT] = {0};
    for (const struct span *span = spans; span < spans + count; span++) {
        const struct key_settings *key = key_of(span->claim);
        for (size_t i = 0; i < MAX_OF(key->si.count, 1); i++) {
            const struct span **rival = &highest[key->si.count ? key->si.items[i] : 0];
            if (*rival && *rival != span && (*rival)->cics.last >= span->cics.first)
                report_overlap(loader, *rival, span);
            if (!*rival || (*rival)->cics.last < span->cics.last)
                *rival = span;
        }
    }
    free(spans);
}

void check_keys_distinct(struct loader *loader, const struct config *config)
{
    struct claims claims = {0};
    FOR_EACH(server, config->servers) {
        FOR_EACH(key, server->keys) {
            if (config_sound(loader, key))
                claim_key(loader, server, key, &claims);
        }
    }
    for (struct claims group = {0}; claims_next(&claims, &group);)
        sweep(loader, group);
}
