/* Runs the configured plugins: the node's side of include/sigstp/plugin.h. */
#pragma once

#include "base/counters.h"
#include "base/error.h"
#include "base/timer.h"
#include "config/config.h"
#include "mtp/network.h"

#include <jansson.h>
#include <sigstp/plugin.h>

struct event_base;
struct plugin_host;

struct plugin_host *plugin_host_new(struct event_base *events, struct timer_queue *timers,
                                    struct counter_registry *counters);

/* Once an empty configuration has been committed, if any other was. */
void plugin_host_free(struct plugin_host *host);

/*
 * The first step of a start or a reload; it disturbs nothing. If it succeeds, either abandon
 * follows, or the three steps below. The settings are borrowed until the commit after theirs
 * returns.
 */
bool plugin_host_prepare(struct plugin_host *host, const struct plugin_settings *plugins,
                         size_t count, struct error *error);
void plugin_host_abandon(struct plugin_host *host);

/* Ends the plugins, and lets go of the networks, that `next` lacks. MSUs must still be routable. */
void plugin_host_retire(struct plugin_host *host, const struct config *next);

/* Each network of the new configuration, then the commit; neither within mtp_begin_changes. */
void plugin_host_serve(struct plugin_host *host, struct mtp_network *mtp);
void plugin_host_commit(struct plugin_host *host);

void plugin_host_drain(struct plugin_host *host);
bool plugin_host_busy(struct plugin_host *host);
void plugin_host_cut_short(struct plugin_host *host);

enum { PLUGIN_MAX_ROWS = 10000 };

/* Runs a verb in each plugin that has it. An array of rows, or NULL with the reason. */
json_t *plugin_host_run_verb(struct plugin_host *host, const char *words, size_t count,
                             const char *const *arguments, bool *truncated, struct error *error);

/* Each verb once, however many plugins have it. */
void plugin_host_list_verbs(struct plugin_host *host,
                            void (*visit)(void *context, const struct sigstp_verb *verb),
                            void *context);

/* A row for each plugin: name, type, order. */
json_t *plugin_host_describe(struct plugin_host *host);

/* The names of the plugins that would be offered this MSU, in order. */
json_t *plugin_host_explain(struct plugin_host *host, const struct mtp_network *network,
                            const struct sigstp_msu *msu);
