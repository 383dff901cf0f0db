/* A hash table from numbers to pointers, which is built once for a configuration and then read. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct key_map_slot {
    uint64_t key;
    void *value; /* NULL in a free slot */
};

/* Zeroed, it is empty. */
struct key_map {
    struct key_map_slot *slots;
    size_t capacity;
    size_t count;
};

/* The map must have slots. */
static inline struct key_map_slot *key_map_slot(const struct key_map *map, uint64_t key)
{
    for (size_t at = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 36);; at++) {
        struct key_map_slot *slot = &map->slots[at & (map->capacity - 1)];
        if (!slot->value || slot->key == key)
            return slot;
    }
}

static inline void *key_map_get(const struct key_map *map, uint64_t key)
{
    return map->count ? key_map_slot(map, key)->value : NULL;
}

/* Adds or replaces. `value` is not NULL. */
void key_map_put(struct key_map *map, uint64_t key, void *value);

/* Leaves it empty. */
void key_map_release(struct key_map *map);
