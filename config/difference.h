/* What differs between two configurations, in the terms of the normal form. */
#pragma once

#include "config/config.h"

/* An array of {change, setting, from, to}; `change` is added, removed, changed or reordered. */
json_t *config_difference(const struct config *before, const struct config *after);
