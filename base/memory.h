/*
 * Allocation that does not return failure. Every queue and table has a bound, so running out of
 * memory means that the limits exceed the machine; the process then says so and aborts.
 */
#pragma once

#include <stddef.h>

/* Zeroed. */
void *allocate(size_t size) __attribute__((malloc, returns_nonnull));
void *allocate_array(size_t count, size_t size) __attribute__((malloc, returns_nonnull));

enum { HUGE_PAGE_SIZE = 2 << 20 };

/* Zeroed, and in one page if the kernel has transparent huge pages. */
void *allocate_huge_page(void) __attribute__((malloc, returns_nonnull));

/* Elements past the old end are not zeroed. */
void *resize_array(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

char *copy_string(const char *text) __attribute__((malloc, returns_nonnull));

/* For a SIGSTP_LIST. Doubles the room whenever the count reaches a power of two. */
#define APPEND_TO(list, item)                                                                      \
    do {                                                                                           \
        if (((list).count & ((list).count - 1)) == 0)                                              \
            (list).items = resize_array((list).items, 2 * (list).count, sizeof *(list).items);     \
        (list).items[(list).count++] = (item);                                                     \
    } while (0)
