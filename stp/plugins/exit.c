/* The plugins as an exit of the route table, through which MTP's news reaches them. */
#include "stp/plugins/internal.h"
#include "stp/plugins/terms.h"

/* To `only`, or to all if that is NULL. */
static void indicate(struct mtp_exit *exit, struct instance *only,
                     struct sigstp_indication indication)
{
    struct host_network *network = CONTAINER_OF(exit, struct host_network, exit);
    struct plugin_host *host = network->host;
    indication.size = sizeof indication;
    indication.network = &network->api;
    let_time_move(host);
    for (size_t i = 0; i < host->running.count; i++) {
        struct instance *instance = host->running.items[i];
        if (!(host->ended >> i & 1) && instance->plugin.indicate && (!only || only == instance))
            instance->plugin.indicate(instance->state, &indication);
    }
    chain_send_soon(host);
}

static void announce(struct mtp_exit *exit, const struct mtp_change *changes, size_t count)
{
    for (const struct mtp_change *change = changes; change < changes + count; change++) {
        bool lost = change->is == MTP_UNAVAILABLE;
        if (lost != (change->was == MTP_UNAVAILABLE))
            indicate(exit, NULL,
                     (struct sigstp_indication){.kind = lost ? SIGSTP_PAUSE : SIGSTP_RESUME,
                                                .affected = change->prefix});
    }
}

static void pass_notice(struct mtp_exit *exit, struct instance *only,
                        const struct mtp_notice *notice)
{
    struct sigstp_indication indication;
    if (plugin_indication_of(notice, &indication))
        indicate(exit, only, indication);
}

static void answer(struct mtp_exit *exit, void *member, const struct mtp_notice *notice)
{
    pass_notice(exit, member, notice);
}

static void relay(struct mtp_exit *exit, const struct mtp_notice *notice)
{
    pass_notice(exit, NULL, notice);
}

/* An MSU is routed to a plugin's point code only when no plugin has taken it. */
static enum mtp_fate refuse_msu(struct mtp_exit *exit UNUSED, const struct sigstp_msu *msu UNUSED,
                                const struct mtp_origin *origin UNUSED)
{
    return FATE_NO_USER_PART;
}

const struct mtp_exit_ops plugin_exit_ops = {
    .send = refuse_msu, .announce = announce, .answer = answer, .relay = relay};
