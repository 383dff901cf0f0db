/* What the tests of the ISUP and TUP legs have in common. */
#pragma once

#include "circuit/circuit.h"

#include <stdlib.h>
#include <string.h>

/* The default of a timer's setting. */
static inline uint32_t default_ms(const struct sigstp_field *timer)
{
    char *unit;
    uint32_t value = (uint32_t)strtoul(timer->fallback, &unit, 10);
    return value * (!strcmp(unit, "min") ? 60000 : !strcmp(unit, "s") ? 1000 : 1);
}

/* How many of a hundred ordinary calls the trunk lets in. */
static inline unsigned admitted_of_100(struct circuit_group *trunk)
{
    unsigned admitted = 0;
    for (int i = 0; i < 100; i++)
        admitted += circuit_admit(trunk, false) == CIRCUIT_ADMITTED;
    return admitted;
}
