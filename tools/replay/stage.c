#include "tools/replay/stage.h"

#include "base/choice.h"
#include "base/log.h"
#include "base/memory.h"
#include "mtp/label.h"
#include "mtp/status.h"
#include "mtp/transfer.h"
#include "net/address.h"
#include "tools/generated.h"
#include "tools/replay/routing.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { PORT_ATTEMPTS = 8, SPARE_DESCRIPTORS = 64 };

static const char loopback[] = "127.0.0.1";

enum transport stage_default_transport(void)
{
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (probe < 0)
        return TRANSPORT_TCP;
    close(probe);
    return TRANSPORT_SCTP;
}

static bool allow_descriptors(size_t associations, struct error *error)
{
    struct rlimit limit;
    rlim_t needed = 2 * associations + SPARE_DESCRIPTORS;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= needed)
        return true;
    limit.rlim_cur = needed;
    return setrlimit(RLIMIT_NOFILE, &limit) == 0 ||
           error_set(error, "%zu associations need %ju open files, and the limit is %ju",
                     associations, (uintmax_t)needed, (uintmax_t)limit.rlim_max);
}

/* One that was free a moment ago; 0, which the configuration refuses, if there is none. */
static int find_free_port(enum transport transport)
{
    union address address;
    socklen_t length = sizeof address.v4;
    address_parse(loopback, 0, &address);
    int probe =
        socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, transport == TRANSPORT_SCTP ? IPPROTO_SCTP : 0);
    if (probe < 0)
        return 0;
    bool bound =
        bind(probe, &address.any, length) == 0 && getsockname(probe, &address.any, &length) == 0;
    close(probe);
    return bound ? address_port(&address) : 0;
}

static void add_peer(json_t *peers, const char *name, json_t *pattern)
{
    json_t *peer = json_copy(pattern);
    json_object_set_new(peer, "asp_id", json_integer((json_int_t)json_object_size(peers) + 1));
    json_object_set_new(peers, name, peer);
}

/* Gives each server a peer like `pattern`. Those that the tree names never connect. */
static void add_peers(json_t *tree, json_t *pattern)
{
    json_t *servers = json_object_get(tree, "servers");
    json_t *peers = json_object();
    for (void *at = json_object_iter(servers); at; at = json_object_iter_next(servers, at)) {
        char name[SENDER_NAME_SIZE];
        snprintf(name, sizeof name, "replay-peer-%zu", json_object_size(peers) + 1);
        add_peer(peers, name, pattern);
        json_object_set_new(json_object_iter_value(at), "peers", json_string(name));
        json_object_set_new(json_object_iter_value(at), "rebalance_delay", json_string("0s"));
    }
    json_t *named = json_object_get(tree, "peers");
    for (void *at = json_object_iter(named); at; at = json_object_iter_next(named, at))
        add_peer(peers, json_object_iter_key(at), pattern);
    json_object_set_new(tree, "peers", peers);
    json_object_set_new(tree, "version", json_integer(1));
    json_decref(pattern);
}

/* Returns the port. Another process may take one between its being found and its being used. */
static int start_node(struct stage *stage, struct loop *loop, json_t *tree,
                      enum transport transport, struct error *error)
{
    add_peers(tree, json_pack("{ss ss}", "listener", "replay", "addresses", loopback));
    for (int attempt = 0; attempt < PORT_ATTEMPTS; attempt++) {
        int port = find_free_port(transport);
        json_object_set_new(tree, "listeners",
                            json_pack("{s{ss ss si}}", "replay", "transport",
                                      choice_name(transport_names, transport), "addresses",
                                      loopback, "port", port));
        struct config *config = load_generated(tree, error);
        if (!config)
            return 0;
        stage->node = node_new(loop, config, error);
        if (stage->node)
            return port;
    }
    return 0;
}

static bool start_stand_ins(struct stage *stage, struct loop *loop, json_t *routing,
                            enum transport transport, int port, struct error *error)
{
    json_t *servers = json_deep_copy(json_object_get(routing, "servers"));
    for (void *at = json_object_iter(servers); at; at = json_object_iter_next(servers, at))
        json_object_del(json_object_iter_value(at), "keys");
    json_t *tree =
        json_pack("{sO so}", "networks", json_object_get(routing, "networks"), "servers", servers);
    add_peers(tree, json_pack("{ss ss s{ss ss si}}", "role", "asp", "audit_interval", "0s",
                              "connect", "transport", choice_name(transport_names, transport),
                              "addresses", loopback, "port", port));
    struct config *config = load_generated(tree, error);
    json_decref(tree);
    if (config)
        stage->stand_ins = node_new(loop, config, error);
    return stage->stand_ins;
}

static void remember(struct stage *stage, const struct mtp_exit *exit, struct neighbour *neighbour)
{
    *(struct neighbour **)table_get(&stage->neighbours_by_exit, &exit, NULL) = neighbour;
}

static void pair_up(struct stage *stage)
{
    const struct config *config = stage->node->config;
    stage->networks.items = allocate_array(config->networks.count, sizeof(struct stage_network));
    FOR_EACH(network, config->networks) {
        stage->networks.items[stage->networks.count++] = (struct stage_network){
            node_network(stage->node, network->name),
            node_network(stage->stand_ins, network->name),
        };
    }

    stage->neighbours.items = allocate_array(config->servers.count, sizeof(struct neighbour));
    stage->neighbours_by_exit =
        (struct table){.key_size = sizeof(void *), .value_size = sizeof(void *), .limit = SIZE_MAX};
    FOR_EACH(server, config->servers) {
        struct neighbour *neighbour = &stage->neighbours.items[stage->neighbours.count++];
        *neighbour = (struct neighbour){
            .name = is_elsewhere(server->name) ? NULL : server->name,
            .longest = SIGSTP_MSU_MAX_LENGTH,
            .server = mtp_find_exit(node_network(stage->node, server->network), server->name),
            .stand_in =
                mtp_find_exit(node_network(stage->stand_ins, server->network), server->name),
        };
        remember(stage, neighbour->server, neighbour);
        remember(stage, neighbour->stand_in, neighbour);
    }
}

bool stage_open(struct stage *stage, struct loop *loop, json_t *routing, enum transport transport,
                struct error *error)
{
    *stage = (struct stage){0};
    if (!allow_descriptors(json_object_size(json_object_get(routing, "servers")), error))
        return false;
    int port = start_node(stage, loop, routing, transport, error);
    if (!port || !start_stand_ins(stage, loop, routing, transport, port, error))
        return false;
    pair_up(stage);
    /* What goes wrong is in the report, under names that the user knows. */
    log_levels[FROM_NET] = log_levels[FROM_MTP] = log_levels[FROM_M3UA] = LEVEL_ERROR;
    return true;
}

void stage_close(struct stage *stage)
{
    if (stage->node)
        node_free(stage->node);
    if (stage->stand_ins)
        node_free(stage->stand_ins);
    table_clear(&stage->neighbours_by_exit);
    free(stage->networks.items);
    free(stage->neighbours.items);
}

size_t stage_count_ready(const struct stage *stage)
{
    size_t ready = 0;
    FOR_EACH(neighbour, stage->neighbours)
        ready += neighbour->server->available && neighbour->stand_in->available;
    return ready;
}

uint64_t stage_held_msus(const struct stage *stage)
{
    uint64_t held = 0;
    const struct counter_group *group;
    TAILQ_FOREACH(group, &stage->node->counters.groups, entry) {
        if (strcmp(group->table->kind, "plugin") != 0)
            continue;
        for (size_t row = 0; row < group->table->count; row++) {
            if (strcmp(group->table->rows[row].name, "msus_held") == 0)
                held += group->values[row];
        }
    }
    return held;
}

static void impersonate_linkset(struct neighbour *neighbour, const struct linkset_settings *set)
{
    neighbour->server->kind = "linkset";
    neighbour->peer = level2_peer_name(&set->links.items[0].level2);
    size_t label = label_length(neighbour->server->network->settings->variant) - 1;
    FOR_EACH(link, set->links) {
        size_t field = link->level2.m2pa ? link->level2.m2pa->max_sif : MTP2_MAX_SIF;
        neighbour->longest = MIN_OF(neighbour->longest, field - label);
    }
}

void stage_impersonate(struct stage *stage, const struct config *original)
{
    FOR_EACH(neighbour, stage->neighbours) {
        const struct server_settings *server = CONFIG_FIND(original->servers, neighbour->name);
        const struct linkset_settings *set = CONFIG_FIND(original->linksets, neighbour->name);
        if (server)
            neighbour->peer = server->peers.items[0];
        else if (set)
            impersonate_linkset(neighbour, set);
    }
}

struct neighbour *stage_neighbour(struct stage *stage, const struct mtp_exit *exit)
{
    struct neighbour **found = table_find(&stage->neighbours_by_exit, &exit);
    return found ? *found : NULL;
}

bool stage_label_fits(const struct stage_network *network, const struct sigstp_msu *msu)
{
    return (msu->opc | msu->dpc) >> network->node->format.bits == 0;
}

/* Each test outweighs all that follow it. */
static unsigned suitability(const struct stage_network *network,
                            const struct captured_msu *captured)
{
    const struct sigstp_msu *msu = &captured->msu;
    const struct network_settings *settings = network->node->settings;
    if (!stage_label_fits(network, msu))
        return 0;
    const bool tests[] = {
        captured->appearance.given && settings->appearance.given &&
            captured->appearance.value == settings->appearance.value,
        msu->ni % NETWORK_INDICATORS == settings->indicator,
        mtp_is_known(mtp_lookup(network->node, msu->dpc)),
        mtp_is_known(mtp_lookup(network->node, msu->opc)),
    };
    unsigned score = 1;
    for (size_t i = 0; i < COUNT_OF(tests); i++)
        score = score << 1 | tests[i];
    return score;
}

struct stage_network *stage_network_for(const struct stage *stage,
                                        const struct captured_msu *captured)
{
    struct stage_network *best = stage->networks.items;
    if (stage->networks.count == 1)
        return best;
    unsigned best_score = 0;
    FOR_EACH(network, stage->networks) {
        unsigned score = suitability(network, captured);
        if (score > best_score) {
            best = network;
            best_score = score;
        }
    }
    return best;
}

static struct mtp_exit *exit_toward(struct mtp_network *network, const struct sigstp_msu *msu)
{
    return mtp_explain(network, msu, &(struct mtp_origin){0}).exit;
}

/* NULL if the configuration does not say where the MSU's origin lies. */
static struct mtp_exit *way_back(struct mtp_network *network, const struct sigstp_msu *msu)
{
    struct sigstp_msu answer = *msu;
    answer.opc = msu->dpc;
    answer.dpc = msu->opc;
    struct mtp_exit *exit = exit_toward(network, &answer);
    const struct mtp_destination *origin = mtp_lookup(network, msu->opc);
    size_t key_count;
    const struct mtp_key *keys = mtp_keys_of(origin, &key_count);
    if (key_count)
        return exit ? exit : keys[0].exit;
    /* A prefix is only a guess at where a point code is, too weak to call the MSU a loop. */
    if (exit && mtp_routed_as(origin).wild_bits && exit == exit_toward(network, msu))
        return NULL;
    return exit;
}

struct neighbour *stage_sender_of(struct stage *stage, const struct stage_network *network,
                                  const struct sigstp_msu *msu)
{
    char name[SENDER_NAME_SIZE];
    struct mtp_exit *exit;
    if (msu->opc == msu->dpc) {
        name_second_association(name, msu->ni % NETWORK_INDICATORS, msu->opc);
        exit = mtp_find_exit(network->node, name);
    } else {
        exit = way_back(network->node, msu);
    }
    struct neighbour *sender = stage_neighbour(stage, exit);
    if (sender)
        return sender;
    name_elsewhere(name, (size_t)(network - stage->networks.items));
    return stage_neighbour(stage, mtp_find_exit(network->node, name));
}
