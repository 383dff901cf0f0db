#include "mtp/transfer.h"

#include "mtp/route_table.h"

static const struct mtp_origin nowhere;

static bool is_discard(enum mtp_fate fate)
{
    return fate > FATE_SENT_CONGESTED;
}

static bool leads_back(const struct mtp_exit *exit, const void *context)
{
    const struct mtp_origin *origin = context;
    return exit == origin->exit || (!origin->is_only_way && origin->exit && exit->ops->leads_back &&
                                    exit->ops->leads_back(exit, origin));
}

static enum mtp_fate why_no_exit(const struct mtp_destination *destination,
                                 const struct mtp_exit *key_exit)
{
    size_t route_count;
    mtp_routes_of(destination, &route_count);
    if (key_exit || route_count)
        return FATE_UNAVAILABLE;
    return mtp_is_local(destination) ? FATE_NO_USER_PART : FATE_NO_ROUTE;
}

static struct mtp_decision choose_other_route(const struct mtp_destination *destination,
                                              const struct sigstp_msu *msu,
                                              const struct mtp_origin *origin,
                                              struct mtp_exit *key_exit)
{
    struct mtp_exit *best[MTP_MAX_ROUTES];
    size_t count = destination_best_routes(destination, leads_back, origin, best);
    if (!count)
        return (struct mtp_decision){NULL, FATE_LOOP, RULE_NONE, key_exit};
    return (struct mtp_decision){best[msu->sls % SLS_COUNT * count / SLS_COUNT], FATE_SENT,
                                 RULE_OTHER_ROUTE, key_exit};
}

static struct mtp_decision choose(const struct mtp_destination *destination,
                                  const struct sigstp_msu *msu, const struct mtp_origin *origin)
{
    struct mtp_exit *key_exit = destination->key_index ? key_index_find(destination->key_index, msu)
                                                       : destination->sole_key;
    if (key_exit && UNLIKELY(key_exit == origin->exit))
        return (struct mtp_decision){NULL, FATE_LOOP, RULE_KEY, key_exit};
    if (key_exit && key_exit->available &&
        (!destination->is_reported || mtp_reported_state(destination, key_exit) != MTP_UNAVAILABLE))
        return (struct mtp_decision){key_exit, FATE_SENT, RULE_KEY, key_exit};

    struct mtp_exit *exit = destination->by_sls[msu->sls % SLS_COUNT];
    if (UNLIKELY(!exit))
        return (struct mtp_decision){NULL, why_no_exit(destination, key_exit), RULE_NONE, key_exit};
    if (UNLIKELY(leads_back(exit, origin)))
        return choose_other_route(destination, msu, origin, key_exit);
    return (struct mtp_decision){exit, FATE_SENT, RULE_ROUTE, key_exit};
}

static bool codes_fit(const struct mtp_network *network, const struct sigstp_msu *msu)
{
    return ((msu->opc | msu->dpc) >> network->format.bits) == 0;
}

/* Q.704 11.2.3, 11.2.7 and 13.2.2: what the sender is told of an MSU that met trouble. */
static bool notice_for(const struct mtp_destination *destination, const struct sigstp_msu *msu,
                       const struct mtp_origin *origin, enum mtp_fate fate,
                       struct mtp_notice *notice)
{
    *notice = (struct mtp_notice){
        .affected = prefix_exact(msu->dpc), .concerned = {true, msu->opc}, .si = msu->si};
    if (!is_discard(fate) || fate == FATE_QUEUE_FULL) {
        notice->kind = NOTICE_CONGESTED;
        notice->level = fate == FATE_QUEUE_FULL ? 3 : MAX_OF(destination->congestion, 1);
        return true;
    }
    if (mtp_is_local(destination)) {
        notice->kind = NOTICE_USER_PART_UNAVAILABLE;
        notice->cause = fate == FATE_NO_USER_PART ? USER_UNEQUIPPED : USER_INACCESSIBLE;
        return msu->si > SIGSTP_SI_SPECIAL_TEST &&
               (fate == FATE_NO_USER_PART || fate == FATE_UNAVAILABLE);
    }
    notice->kind = NOTICE_UNREACHABLE;
    return destination->state == MTP_UNAVAILABLE ||
           (fate == FATE_LOOP && !destination->available_keys && origin->exit);
}

static void answer(struct mtp_network *network, const struct sigstp_msu *msu,
                   const struct mtp_origin *origin, enum mtp_fate fate)
{
    struct mtp_notice notice;
    if (origin->exit && origin->exit->ops->answer && fate != FATE_BAD_LABEL &&
        notice_for(route_table_lookup(network->table, msu->dpc), msu, origin, fate, &notice))
        origin->exit->ops->answer(origin->exit, origin->member, &notice);
}

static inline enum mtp_fate hand_over(struct mtp_network *network, const struct sigstp_msu *msu,
                                      const struct mtp_origin *origin, struct mtp_exit *exit)
{
    enum mtp_fate fate = exit->ops->send(exit, msu, origin);
    if (UNLIKELY(network->tap.see) && !is_discard(fate))
        network->tap.see(network->tap.context, network, msu, origin, exit);
    return fate;
}

static enum mtp_fate go_the_long_way(struct mtp_network *network, const struct sigstp_msu *msu,
                                     const struct mtp_origin *origin)
{
    struct route_table *table = network->table;
    struct mtp_destination *destination = route_table_lookup(table, msu->dpc);
    if (diversion_holds_any(&table->diversion, destination)) {
        if (diversion_take(&table->diversion, destination, msu, origin))
            return FATE_SENT;
        destination = route_table_lookup(table, msu->dpc);
    }

    struct mtp_decision decision = choose(destination, msu, origin);
    if (!decision.exit)
        return decision.fate;
    shortcut_open(table, msu->dpc, destination);
    destination->last_sender = (struct sigstp_optional){true, msu->opc};
    destination->msus++;
    destination->was_routed |= decision.rule != RULE_KEY;
    bool congested_further_on = destination->congestion != 0;

    enum mtp_fate fate = hand_over(network, msu, origin, decision.exit);
    return fate == FATE_SENT && congested_further_on ? FATE_SENT_CONGESTED : fate;
}

/* What `choose` would, or NULL if it has to be asked. */
static inline struct mtp_exit *follow(const struct shortcut *shortcut, const struct sigstp_msu *msu,
                                      const struct mtp_origin *origin)
{
    if (UNLIKELY(shortcut->point_code != msu->dpc || shortcut->msus == SHORTCUT_MOST_MSUS))
        return NULL;
    struct mtp_exit *exit = NULL;
    if (shortcut->kind == SHORTCUT_ROUTES) {
        exit = shortcut->by_sls[msu->sls % SLS_COUNT];
        return UNLIKELY(leads_back(exit, origin)) ? NULL : exit;
    }
    if (shortcut->kind == SHORTCUT_ONE_KEY)
        exit = shortcut->exit;
    else if (shortcut->kind == SHORTCUT_KEYS)
        exit = key_index_find(shortcut->keys, msu);
    return exit && exit != origin->exit && exit->available ? exit : NULL;
}

static inline enum mtp_fate transfer(struct mtp_network *network, const struct sigstp_msu *msu,
                                     const struct mtp_origin *origin)
{
    if (UNLIKELY(!codes_fit(network, msu)))
        return FATE_BAD_LABEL;
    struct route_table *table = network->table;
    struct shortcut *shortcut = &table->shortcuts.slots[route_table_slot(table, msu->dpc)];
    struct mtp_exit *exit = follow(shortcut, msu, origin);
    if (UNLIKELY(!exit))
        return go_the_long_way(network, msu, origin);
    shortcut->last_sender = msu->opc;
    shortcut->msus++;
    return hand_over(network, msu, origin, exit);
}

enum mtp_fate mtp_route(struct mtp_network *network, const struct sigstp_msu *msu,
                        const struct mtp_origin *origin)
{
    enum mtp_fate fate = transfer(network, msu, origin);
    network->counts[fate]++;
    if (UNLIKELY(fate != FATE_SENT))
        answer(network, msu, origin, fate);
    return fate;
}

void mtp_receive(struct mtp_network *network, const struct sigstp_msu *msu,
                 const struct mtp_origin *origin)
{
    network->counts[NETWORK_RECEIVED]++;
    if (UNLIKELY(network->tap.see))
        network->tap.see(network->tap.context, network, msu, origin, NULL);
    if (network->filter.si_mask >> (msu->si % SIGSTP_SI_COUNT) & 1)
        network->filter.receive(network->filter.context, network, msu, origin);
    else
        mtp_route(network, msu, origin);
}

static void reroute(struct mtp_network *network, const struct sigstp_msu *msu,
                    const struct mtp_origin *origin)
{
    enum mtp_fate fate = transfer(network, msu, origin);
    if (is_discard(fate))
        mtp_count_lost(network, fate, 1);
}

void mtp_reroute(struct mtp_network *network, const struct sigstp_msu *msu)
{
    reroute(network, msu, &nowhere);
}

void mtp_count_lost(struct mtp_network *network, enum mtp_fate reason, size_t msus)
{
    network->counts[reason] += msus;
}

bool mtp_backlog_push(struct msu_queue *backlog, const struct sigstp_msu *msu,
                      const struct mtp_origin *origin)
{
    return msu_queue_push_tagged(backlog, msu, mtp_origin_tag(origin));
}

void mtp_backlog_reroute(struct mtp_network *network, struct msu_queue *backlog)
{
    struct msu_queue taken = msu_queue_take(backlog);
    /* What a diversion holds is newer, so it lines up again behind. */
    taken.octets.limit = SIZE_MAX / 2;
    if (taken.count)
        msu_queue_move(&taken, &network->table->diversion.held);
    struct mtp_origin origin = nowhere;
    uint32_t origin_id = 0;
    struct sigstp_msu msu;
    for (uint32_t id; msu_queue_pop_tagged(&taken, &msu, &id); origin_id = id) {
        if (id != origin_id)
            origin.exit = mtp_exit_by_id(network, id);
        reroute(network, &msu, &origin);
    }
    msu_queue_release(&taken);
}

static struct msu_queue *orphans_of(const struct mtp_network *network)
{
    network->table->orphans.octets.limit = SIZE_MAX / 4; /* bounded by the backlogs */
    return &network->table->orphans;
}

void mtp_backlog_review(struct mtp_exit *exit, struct msu_queue *backlog)
{
    struct mtp_network *network = exit->network;
    struct msu_queue taken = msu_queue_take(backlog);
    struct mtp_origin origin = nowhere;
    struct sigstp_msu msu;
    backlog->octets.limit = SIZE_MAX / 4; /* it may have been stretched */
    for (uint32_t id; msu_queue_pop_tagged(&taken, &msu, &id);) {
        if (id != mtp_origin_tag(&origin))
            origin.exit = mtp_exit_by_id(network, id);
        const struct mtp_exit *chosen = mtp_explain(network, &msu, &origin).exit;
        msu_queue_push_tagged(chosen && chosen != exit ? orphans_of(network) : backlog, &msu, id);
    }
    backlog->octets.limit = taken.octets.limit;
    msu_queue_release(&taken);
}

void mtp_detach_with_backlog(struct mtp_exit *exit, struct msu_queue *backlog)
{
    mtp_begin_changes(exit->network);
    mtp_detach(exit);
    msu_queue_move(orphans_of(exit->network), backlog);
    mtp_end_changes(exit->network);
}

uint32_t mtp_presumed_origin_tag(struct mtp_network *network, const struct sigstp_msu *msu)
{
    struct sigstp_msu reply = *msu;
    reply.opc = msu->dpc;
    reply.dpc = msu->opc;
    struct mtp_decision way_back = mtp_explain(network, &reply, &nowhere);
    const struct mtp_exit *exit = way_back.key_exit ? way_back.key_exit : way_back.exit;
    return exit ? exit->id : 0;
}

struct mtp_decision mtp_explain(struct mtp_network *network, const struct sigstp_msu *msu,
                                const struct mtp_origin *origin)
{
    if (!codes_fit(network, msu))
        return (struct mtp_decision){.fate = FATE_BAD_LABEL};
    return choose(route_table_lookup(network->table, msu->dpc), msu, origin);
}
