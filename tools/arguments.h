/* Reading the values of options. Each is false, with the reason, for a value that will not do. */
#pragma once

#include "base/error.h"

#include <sigstp/schema.h>

bool argument_number(const char *text, uint32_t min, uint32_t max, uint32_t *number,
                     struct error *error);

/* Above 0, perhaps with a fraction. */
bool argument_positive(const char *text, double max, double *number, struct error *error);

/* "300ms", "1.5s", "5min" or "1h". */
bool argument_duration(const char *text, uint32_t *milliseconds, struct error *error);

/* "5" or "1-31". */
bool argument_range(const char *text, uint32_t max, struct sigstp_range *range,
                    struct error *error);

bool argument_choice(const char *text, const struct sigstp_choice *choices, uint32_t *value,
                     struct error *error);
