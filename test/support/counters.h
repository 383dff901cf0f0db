/* Reading a counter as an operator would: by its owner's name and its own. */
#pragma once

#include "base/counters.h"

/* `label` is the value of its label, or NULL if it has none. Fails the test if there is no such. */
uint64_t counter_value(struct counter_registry *registry, const char *instance, const char *name,
                       const char *label);
