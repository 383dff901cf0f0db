/* For the address of each member, list item and section: where in the file it came from. */
#pragma once

#include "config/report.h"

/* A section and its first member share an address, and so an origin. */
struct origin {
    const void *address;
    struct position at;
    bool given;
    bool faulty;
};

/* Zero-initialise. */
struct origins {
    struct origin *slots;
    size_t capacity;
    size_t count;
};

/* Finds it or adds it, zeroed. The pointer lasts until the next call. */
struct origin *origins_claim(struct origins *origins, const void *address);

/* All zero if the address is not known. */
struct origin origins_find(const struct origins *origins, const void *address);

void origins_release(struct origins *origins);
