#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static void *checked(void *memory)
{
    if (!memory) {
        fputs("sigstp: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *allocate(size_t size)
{
    return allocate_array(1, size);
}

void *allocate_array(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *allocate_huge_page(void)
{
    void *page = checked(aligned_alloc(HUGE_PAGE_SIZE, HUGE_PAGE_SIZE));
    madvise(page, HUGE_PAGE_SIZE, MADV_HUGEPAGE); /* only a hint, so failure is harmless */
    return memset(page, 0, HUGE_PAGE_SIZE);
}

void *resize_array(void *array, size_t count, size_t size)
{
    return checked(reallocarray(array, count ? count : 1, size));
}

char *copy_string(const char *text)
{
    return checked(strdup(text));
}
