#include "plugins/common/key_map.h"

#include "base/memory.h"

#include <stdlib.h>

enum { FIRST_CAPACITY = 16 };

static void grow(struct key_map *map)
{
    struct key_map old = *map;
    map->capacity = old.capacity ? 2 * old.capacity : FIRST_CAPACITY;
    map->slots = allocate_array(map->capacity, sizeof *map->slots);
    for (const struct key_map_slot *slot = old.slots; old.capacity--; slot++) {
        if (slot->value)
            *key_map_slot(map, slot->key) = *slot;
    }
    free(old.slots);
}

void key_map_put(struct key_map *map, uint64_t key, void *value)
{
    if (2 * map->count >= map->capacity)
        grow(map);
    struct key_map_slot *slot = key_map_slot(map, key);
    map->count += !slot->value;
    *slot = (struct key_map_slot){key, value};
}

void key_map_release(struct key_map *map)
{
    free(map->slots);
    *map = (struct key_map){0};
}
