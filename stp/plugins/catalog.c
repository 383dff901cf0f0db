#include "stp/plugins/catalog.h"

#include "plugins/built_in.h"
#include "stp/plugins/plan.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

enum { MAX_TYPES = 16 };

static const struct sigstp_plugin *const built_in[] = {
    &exchange_plugin,
    &satellite_plugin,
    &screen_plugin,
};

static const struct sigstp_plugin *plugins[MAX_TYPES];
static struct plugin_type types[MAX_TYPES];
static struct plugin_catalog catalog;

static bool is_usable(const struct sigstp_plugin *plugin, const char *path, struct error *error)
{
    if (!plugin)
        return error_set(error, "%s defines no sigstp_module, so it is not a plugin", path);
    if (plugin->version != SIGSTP_PLUGIN_VERSION)
        return error_set(error, "%s is for version %u of the plugin interface; rebuild it for %d",
                         path, plugin->version, SIGSTP_PLUGIN_VERSION);
    if (!SIGSTP_HAS(plugin, receive) || !plugin->type || !plugin->declare || !plugin->create ||
        !plugin->commit || !plugin->destroy || !plugin->receive)
        return error_set(error, "%s lacks its type, declare, create, commit, destroy or receive",
                         path);
    return true;
}

/* A usable module is never unloaded: configurations and counters point into it. */
static const struct sigstp_plugin *load_module(const char *path, struct error *error)
{
    /* Without a slash, dlopen would search the system's libraries. */
    char local[PATH_MAX + 2];
    snprintf(local, sizeof local, "%s%s", strchr(path, '/') ? "" : "./", path);
    void *module = dlopen(local, RTLD_NOW | RTLD_LOCAL);
    if (!module) {
        error_set(error, "%s", dlerror());
        return NULL;
    }
    const struct sigstp_plugin *plugin = dlsym(module, "sigstp_module");
    if (is_usable(plugin, path, error))
        return plugin;
    dlclose(module);
    return NULL;
}

static bool open_module(const char *path, const struct sigstp_schema **schema, struct error *error)
{
    const struct sigstp_plugin *plugin = load_module(path, error);
    *schema = plugin ? plugin->schema : NULL;
    return plugin != NULL;
}

const struct sigstp_plugin *plugin_catalog_find(const struct plugin_settings *settings,
                                                struct error *error)
{
    if (settings->module)
        return load_module(settings->module, error);
    for (size_t i = 0; i < catalog.type_count; i++) {
        if (strcmp(types[i].name, settings->type) == 0)
            return plugins[i];
    }
    error_set(error, "no plugin of type %s is built in", settings->type);
    return NULL;
}

static void add_types(const struct sigstp_plugin *const *more, size_t count)
{
    for (size_t i = 0; i < count && catalog.type_count < MAX_TYPES; i++) {
        plugins[catalog.type_count] = more[i];
        types[catalog.type_count++] =
            (struct plugin_type){more[i]->type, more[i]->description, more[i]->schema};
    }
}

void plugin_catalog_install_with(const struct sigstp_plugin *const *more, size_t count)
{
    catalog =
        (struct plugin_catalog){.types = types, .open_module = open_module, .check = plan_check};
    add_types(built_in, COUNT_OF(built_in));
    add_types(more, count);
    config_set_plugin_catalog(&catalog);
}

void plugin_catalog_install(void)
{
    plugin_catalog_install_with(NULL, 0);
}
