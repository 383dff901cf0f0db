/* What the control socket asks of plugins, answered in JSON. */
#include "stp/plugins/internal.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct reply {
    struct sigstp_reply api;
    const char *plugin;
    json_t *rows;
    json_t *row;
    bool truncated;
    struct error *error;
};

static struct reply *reply_of(struct sigstp_reply *api)
{
    return CONTAINER_OF(api, struct reply, api);
}

static void put(struct sigstp_reply *api, const char *key, json_t *value)
{
    /* With no row, or text that is not UTF-8, this drops the value. */
    json_object_set_new(reply_of(api)->row, key, value);
}

static bool start_row(struct sigstp_reply *api)
{
    struct reply *reply = reply_of(api);
    reply->truncated = json_array_size(reply->rows) == PLUGIN_MAX_ROWS;
    reply->row = reply->truncated ? NULL : json_pack("{ss}", "plugin", reply->plugin);
    json_array_append_new(reply->rows, reply->row);
    return !reply->truncated;
}

static void put_text(struct sigstp_reply *api, const char *key, const char *value)
{
    put(api, key, value ? json_string(value) : json_null());
}

static void put_number(struct sigstp_reply *api, const char *key, int64_t value)
{
    put(api, key, json_integer(value));
}

static void put_boolean(struct sigstp_reply *api, const char *key, bool value)
{
    put(api, key, json_boolean(value));
}

static void PRINTF_LIKE(2, 3) explain(struct sigstp_reply *api, const char *format, ...)
{
    struct error *error = reply_of(api)->error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

static struct sigstp_verb verb_at(const struct sigstp_plugin *plugin, size_t index)
{
    struct sigstp_verb verb = {0};
    memcpy(&verb, (const char *)plugin->verbs + index * plugin->verb_size,
           MIN_OF(sizeof verb, plugin->verb_size));
    return verb;
}

/* How many of the words the verb's own take up; 0 if they do not start with it. */
static size_t words_taken(const char *verb, size_t count, const char *const *words)
{
    for (size_t taken = 0; taken < count;) {
        size_t length = strcspn(verb, " ");
        if (strlen(words[taken]) != length || strncmp(verb, words[taken], length) != 0)
            return 0;
        taken++;
        if (!verb[length])
            return taken;
        verb += length + 1;
    }
    return 0;
}

/* The plugin's longest verb that the words start with. */
static size_t find_verb(const struct sigstp_plugin *plugin, size_t count, const char *const *words,
                        struct sigstp_verb *found)
{
    size_t longest = 0;
    for (size_t i = 0; i < plugin->verb_count; i++) {
        struct sigstp_verb verb = verb_at(plugin, i);
        size_t taken = words_taken(verb.words, count, words);
        if (taken > longest) {
            longest = taken;
            *found = verb;
        }
    }
    return longest;
}

static enum sigstp_outcome run(struct instance *instance, const struct sigstp_verb *verb,
                               size_t count, const char *const *arguments, struct reply *reply)
{
    if (count < verb->min_arguments || count > verb->max_arguments) {
        error_set(reply->error, "usage: %s %s", verb->words, verb->arguments);
        return SIGSTP_NOT_MINE;
    }
    reply->plugin = instance->name;
    reply->row = NULL;
    return verb->run(instance->state, count, arguments, &reply->api);
}

bool plugin_host_run_verb(struct plugin_host *host, size_t count, const char *const *words,
                          json_t **answer, bool *truncated, struct error *error)
{
    struct reply reply = {
        .api = {sizeof reply.api, start_row, put_text, put_number, put_boolean, explain},
        .rows = json_array(),
        .error = error,
    };
    bool known = false, done = false, refused = false;
    error_set(error, "no plugin has what this names");
    let_time_move(host);
    for (size_t i = 0; i < host->running.count && !refused; i++) {
        struct instance *instance = host->running.items[i];
        struct sigstp_verb verb;
        size_t taken = find_verb(&instance->plugin, count, words, &verb);
        if (!taken)
            continue;
        enum sigstp_outcome outcome = run(instance, &verb, count - taken, words + taken, &reply);
        known = true;
        done |= outcome == SIGSTP_DONE;
        refused = outcome == SIGSTP_REFUSED;
    }
    chain_send_waiting(host);
    *truncated = reply.truncated;
    *answer = done && !refused ? reply.rows : NULL;
    if (!*answer)
        json_decref(reply.rows);
    return known;
}

static bool is_listed_before(const struct plugin_host *host, size_t place, const char *words)
{
    for (size_t i = 0; i < place; i++) {
        const struct sigstp_plugin *plugin = &host->running.items[i]->plugin;
        for (size_t j = 0; j < plugin->verb_count; j++) {
            if (strcmp(verb_at(plugin, j).words, words) == 0)
                return true;
        }
    }
    return false;
}

void plugin_host_list_verbs(struct plugin_host *host,
                            void (*visit)(void *context, const struct sigstp_verb *verb),
                            void *context)
{
    for (size_t i = 0; i < host->running.count; i++) {
        const struct sigstp_plugin *plugin = &host->running.items[i]->plugin;
        for (size_t j = 0; j < plugin->verb_count; j++) {
            struct sigstp_verb verb = verb_at(plugin, j);
            if (!is_listed_before(host, i, verb.words))
                visit(context, &verb);
        }
    }
}

json_t *plugin_host_describe(struct plugin_host *host)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < host->running.count; i++) {
        const struct instance *instance = host->running.items[i];
        json_t *order = instance->order.given ? json_integer(instance->order.value) : json_null();
        json_array_append_new(rows,
                              json_pack("{ss ss so sI sI sI}", "name", instance->name, "type",
                                        instance->plugin.type, "order", order, "seen",
                                        (json_int_t)instance->counts[PLUGIN_SEEN], "originated",
                                        (json_int_t)instance->counts[PLUGIN_ORIGINATED], "held",
                                        (json_int_t)instance->counts[PLUGIN_HELD]));
    }
    return rows;
}

json_t *plugin_host_explain(struct plugin_host *host, const struct mtp_network *network,
                            const struct sigstp_msu *msu)
{
    const struct host_network *bound = network->filter.context;
    plugin_set plugins = bound ? interests_match(&bound->interests, msu).plugins : 0;
    json_t *names = json_array();
    for (size_t i = 0; i < host->running.count; i++) {
        if (plugins >> i & 1)
            json_array_append_new(names, json_string(host->running.items[i]->name));
    }
    return names;
}
