#include "config/arena.h"

#include "base/macros.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK_SIZE = 64 * 1024 };

void *arena_allocate(struct arena *arena, size_t size)
{
    const size_t unit = alignof(max_align_t);
    size = (MAX_OF(size, 1) + unit - 1) / unit * unit;

    struct arena_block *block = arena->blocks;
    if (!block || block->size - block->used < size) {
        size_t room = MAX_OF(size, BLOCK_SIZE);
        block = allocate(sizeof *block + room);
        block->size = room;
        block->next = arena->blocks;
        arena->blocks = block;
    }
    block->used += size;
    return block->memory + block->used - size;
}

char *arena_text(struct arena *arena, const char *text, size_t length)
{
    return memcpy(arena_allocate(arena, length + 1), text, length);
}

void arena_release(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
}
