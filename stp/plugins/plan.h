/* What the plugins of a configuration ask for, checked before any of them runs. */
#pragma once

#include "config/plugins.h"

/* Runs each plugin's `declare`, and requires an order of any two that can see the same MSU. */
void plan_check(struct sigstp_checker *checker, const struct plugin_settings *const *plugins,
                size_t count);
