#include "circuit/pool.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* A spare object stays out of bounds for the sanitizer, as a freed one would. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

void *pool_take(struct pool *pool, size_t size)
{
    pool->taken++;
    void *object = pool->spare;
    if (!object)
        return allocate(size);
    ASAN_UNPOISON_MEMORY_REGION(object, size);
    pool->spare = *(void **)object;
    return memset(object, 0, size);
}

void pool_give(struct pool *pool, void *object, size_t size)
{
    pool->taken--;
    *(void **)object = pool->spare;
    pool->spare = object;
    ASAN_POISON_MEMORY_REGION((void **)object + 1, size - sizeof(void *));
}

void pool_release(struct pool *pool)
{
    while (pool->spare) {
        void *object = pool->spare;
        pool->spare = *(void **)object;
        free(object);
    }
}
