/* Objects of one size that come and go with calls. Steady traffic allocates nothing. */
#pragma once

#include <stddef.h>

/* Zeroed, it is empty. */
struct pool {
    void *spare;
    size_t taken;
};

/* Zeroed. `size` is at least a pointer's, and the same in every call for one pool. */
void *pool_take(struct pool *pool, size_t size) __attribute__((returns_nonnull));
void pool_give(struct pool *pool, void *object, size_t size);

/* Frees the spare objects. */
void pool_release(struct pool *pool);
