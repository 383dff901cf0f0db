/*
 * Configurations that are read once, since that would be half the cost of a run. When the node
 * frees one it is poisoned instead, so a setting that was borrowed for too long is still seen.
 */
#pragma once

#include "config/config.h"

/* Read afresh. Fails the run, with the reasons, if the text is refused. */
struct config *sound_config(const char *text);

/* The same one each time for the same pointer, which a node may be given again once it is freed. */
struct config *kept_config(const char *text);

/* At the end of a run, since the search for leaks follows no pointer in poisoned memory. */
void unpoison_kept_configs(void);
