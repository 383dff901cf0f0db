/* The rules that span sections. They run on whatever is sound, so one run finds every fault. */
#pragma once

#include "config/loader.h"

void apply_rules(struct loader *loader, struct config *config);
