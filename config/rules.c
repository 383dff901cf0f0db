#include "config/rules.h"

static void check_plugins(struct loader *loader, const struct config *config)
{
    const struct plugin_catalog *catalog = config_plugin_catalog();
    const struct plugin_settings **sound =
        config_scratch(loader, config->plugins.count, sizeof *sound);
    size_t count = 0;
    FOR_EACH(plugin, config->plugins) {
        if (config_sound(loader, plugin))
            sound[count++] = plugin;
    }
    if (catalog->check)
        catalog->check(&loader->checker, sound, count);
}

void apply_rules(struct loader *loader, struct config *config)
{
    check_transports(loader, config);
    check_backhaul(loader, config);
    check_servers(loader, config);
    check_keys_distinct(loader, config);
    check_linksets(loader, config);
    check_routes(loader, config);
    check_plugins(loader, config);
}
