/* Many small allocations that are freed together. */
#pragma once

#include <stdalign.h>
#include <stddef.h>

struct arena_block {
    struct arena_block *next;
    size_t used;
    size_t size;
    alignas(max_align_t) char memory[];
};

/* Zero-initialise. */
struct arena {
    struct arena_block *blocks;
};

/* Zeroed, and at an address of its own even when the size is 0. */
void *arena_allocate(struct arena *arena, size_t size);

/* Adds a terminator. */
char *arena_text(struct arena *arena, const char *text, size_t length);

void arena_release(struct arena *arena);
