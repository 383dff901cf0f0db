/* The time of day, for stamping records. It can jump, so nothing is timed by it. */
#pragma once

#include <stdint.h>
#include <time.h>

/* Since 1970. */
static inline uint64_t wall_clock_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}
