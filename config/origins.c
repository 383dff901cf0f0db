#include "config/origins.h"

#include "base/memory.h"

#include <stdlib.h>

/* Open addressing in a table that is at most half full. */
static struct origin *slot_for(const struct origins *origins, const void *address)
{
    size_t index = (size_t)((uint64_t)(uintptr_t)address * 0x9e3779b97f4a7c15U >> 32);
    for (;; index++) {
        struct origin *slot = &origins->slots[index & (origins->capacity - 1)];
        if (!slot->address || slot->address == address)
            return slot;
    }
}

static void grow(struct origins *origins)
{
    struct origins old = *origins;
    origins->capacity = old.capacity ? 2 * old.capacity : 256;
    origins->slots = allocate_array(origins->capacity, sizeof *origins->slots);
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].address)
            *slot_for(origins, old.slots[i].address) = old.slots[i];
    }
    free(old.slots);
}

struct origin *origins_claim(struct origins *origins, const void *address)
{
    if (2 * origins->count >= origins->capacity)
        grow(origins);
    struct origin *slot = slot_for(origins, address);
    origins->count += !slot->address;
    slot->address = address;
    return slot;
}

struct origin origins_find(const struct origins *origins, const void *address)
{
    return origins->capacity ? *slot_for(origins, address) : (struct origin){0};
}

void origins_release(struct origins *origins)
{
    free(origins->slots);
    *origins = (struct origins){0};
}
