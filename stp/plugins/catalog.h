/* The plugins that a configuration can name: those built in, and modules. */
#pragma once

#include "config/plugins.h"

#include <sigstp/plugin.h>

/* Tells config/ of them. Call it before loading any configuration. */
void plugin_catalog_install(void);

/* The same, with more types than are built in; they are borrowed. */
void plugin_catalog_install_with(const struct sigstp_plugin *const *more, size_t count);

/* The plugin of an entry that has been loaded. */
const struct sigstp_plugin *plugin_catalog_find(const struct plugin_settings *settings,
                                                struct error *error);
