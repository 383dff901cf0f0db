/* Look-ups in the tables that name an enumeration's values. */
#pragma once

#include <sigstp/schema.h>

/* NULL if the value has no name. */
const char *choice_name(const struct sigstp_choice *choices, uint32_t value);

/* Ignores case; NULL if there is no such name. */
const struct sigstp_choice *choice_find(const struct sigstp_choice *choices, const char *name);
