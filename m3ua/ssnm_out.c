#include "m3ua/ssnm_out.h"

#include "xua/send.h"

/* Within Q.764's T29 to T30, so that each one makes a user part take a further step. */
enum { NOTICE_INTERVAL_MS = 500 };

enum { CATCH_UP_INTERVAL_MS = 50 };

static enum xua_role role_toward(const struct m3ua_member *member)
{
    return member->in_as.peer->settings->role;
}

static bool hears_states(const struct xua_member *member)
{
    return member->active && member->peer->settings->role != ROLE_ASP &&
           !m3ua_server_of(member)->m3ua->draining;
}

/* An IPSP may route through us in turn, so what we reach through it is not offered back. */
static enum mtp_state state_toward(const struct m3ua_member *member, enum mtp_state state,
                                   bool via_it)
{
    return via_it && role_toward(member) == ROLE_IPSP ? MTP_UNAVAILABLE : state;
}

/* An ASP needs no news of its own point codes, and may take it badly. */
static bool is_its_own(const struct m3ua_member *member, const struct mtp_destination *destination)
{
    const struct mtp_exit *exit = member->origin.exit;
    if (mtp_has_key(destination, exit))
        return true;
    return role_toward(member) == ROLE_SG &&
           (mtp_is_via(destination, exit) ||
            (!exit->available && mtp_has_route(destination, exit) &&
             mtp_state_of(destination) == MTP_UNAVAILABLE));
}

static uint32_t end_of(struct sigstp_prefix prefix)
{
    return prefix.point_code + (1U << prefix.wild_bits);
}

static void catch_up(struct timer *timer);

/*
 * News that the peer cannot take now is told later, as things then stand. So a neighbour whose
 * routes flap cannot overflow the management queue of another, which would close it.
 */
static void tell_or_put_off(struct ssnm_states *states, struct m3ua_member *member,
                            struct sigstp_prefix prefix, enum mtp_state state)
{
    struct untold *untold = &member->untold;
    if (member->in_as.active && !association_urgent_backlog(member->in_as.peer->association)) {
        ssnm_states_add(states, prefix, state);
        return;
    }
    untold->first = untold->end ? MIN_OF(untold->first, prefix.point_code) : prefix.point_code;
    untold->end = MAX_OF(untold->end, end_of(prefix));
    struct m3ua_server *server = m3ua_server_of(&member->in_as);
    if (member->in_as.active && !timer_running(&server->catch_up_timer))
        timer_start(server->m3ua->timers, &server->catch_up_timer, CATCH_UP_INTERVAL_MS, catch_up);
}

static void announce_to(struct m3ua_member *member, const struct mtp_change *changes, size_t count)
{
    const struct mtp_exit *exit = member->origin.exit;
    struct ssnm_states states;
    ssnm_states_begin(&states, member);
    for (const struct mtp_change *change = changes; change < changes + count; change++) {
        bool was_via = mtp_was_via(change->destination, exit);
        bool is_via = mtp_is_via(change->destination, exit);
        enum mtp_state was = state_toward(member, change->was, was_via);
        enum mtp_state is = state_toward(member, change->is, is_via);
        if ((was != is || (was_via && !is_via)) && !is_its_own(member, change->destination))
            tell_or_put_off(&states, member, change->prefix, is);
    }
    ssnm_states_announce(&states);
}

void m3ua_announce(struct mtp_exit *exit, const struct mtp_change *changes, size_t count)
{
    struct xua_member *member;
    TAILQ_FOREACH(member, &m3ua_server_of_exit(exit)->as.members, of_server) {
        if (m3ua_member_of(member)->was_briefed && !m3ua_server_of(member)->m3ua->draining)
            announce_to(m3ua_member_of(member), changes, count);
    }
}

static enum mtp_state state_now(const struct m3ua_member *member,
                                const struct mtp_destination *destination)
{
    if (m3ua_server_of(&member->in_as)->m3ua->draining)
        return MTP_UNAVAILABLE;
    return state_toward(member, mtp_state_of(destination),
                        mtp_is_via(destination, member->origin.exit));
}

static void tell_congestion(const struct m3ua_member *member, struct sigstp_prefix prefix,
                            const struct mtp_destination *destination)
{
    struct mtp_notice notice = {NOTICE_CONGESTED, prefix,
                                .level = (uint8_t)mtp_congestion_of(destination)};
    if (notice.level && state_now(member, destination) != MTP_UNAVAILABLE)
        ssnm_send_notice(member, &notice);
}

void m3ua_tell_state(struct ssnm_states *states, const struct m3ua_member *member,
                     struct sigstp_prefix prefix, const struct mtp_destination *destination)
{
    tell_congestion(member, prefix, destination);
    ssnm_states_add(states, prefix, state_now(member, destination));
}

struct briefing {
    struct m3ua_member *member;
    struct untold missed;
    struct ssnm_states states;
};

static void brief(struct m3ua_member *member, mtp_visitor *consider)
{
    struct mtp_network *network = member->origin.exit->network;
    struct briefing briefing;
    briefing.member = member;
    briefing.missed = member->untold;
    member->untold = (struct untold){0};
    ssnm_states_begin(&briefing.states, member);
    mtp_visit(network, mtp_everything(network), consider, &briefing);
    ssnm_states_send(&briefing.states);
}

static bool was_missed(const struct briefing *briefing, struct sigstp_prefix prefix)
{
    return prefix.point_code < briefing->missed.end && end_of(prefix) > briefing->missed.first;
}

static void add_if_missed(void *context, struct sigstp_prefix prefix,
                          const struct mtp_destination *destination)
{
    struct briefing *briefing = context;
    struct m3ua_member *member = briefing->member;
    if (was_missed(briefing, prefix) && mtp_is_known(destination) &&
        !is_its_own(member, destination))
        tell_or_put_off(&briefing->states, member, prefix, state_now(member, destination));
}

static void catch_up(struct timer *timer)
{
    struct m3ua_server *server = CONTAINER_OF(timer, struct m3ua_server, catch_up_timer);
    struct xua_member *member;
    TAILQ_FOREACH(member, &server->as.members, of_server) {
        if (hears_states(member) && m3ua_member_of(member)->untold.end)
            brief(m3ua_member_of(member), add_if_missed);
    }
}

static void add_if_impaired(void *context, struct sigstp_prefix prefix,
                            const struct mtp_destination *destination)
{
    struct briefing *briefing = context;
    if (!mtp_is_known(destination) || is_its_own(briefing->member, destination))
        return;
    tell_congestion(briefing->member, prefix, destination);
    enum mtp_state state = state_now(briefing->member, destination);
    if (state != MTP_AVAILABLE || was_missed(briefing, prefix))
        tell_or_put_off(&briefing->states, briefing->member, prefix, state);
}

void m3ua_tell_what_is_impaired(struct m3ua_member *member)
{
    if (!hears_states(&member->in_as))
        return;
    member->was_briefed = true;
    brief(member, add_if_impaired);
}

static void add_as_lost(void *context, struct sigstp_prefix prefix,
                        const struct mtp_destination *destination)
{
    struct briefing *briefing = context;
    if (mtp_state_of(destination) != MTP_UNAVAILABLE && !is_its_own(briefing->member, destination))
        ssnm_states_add(&briefing->states, prefix, MTP_UNAVAILABLE);
}

void m3ua_announce_isolation(const struct m3ua_server *server)
{
    struct xua_member *member;
    TAILQ_FOREACH(member, &server->as.members, of_server) {
        if (hears_states(member))
            brief(m3ua_member_of(member), add_as_lost);
    }
}

/* RFC 4666 3.4: of these, an ASP may send only SCON. */
static bool may_tell(const struct xua_member *member, const struct mtp_notice *notice)
{
    return (member->active || member->accepts) &&
           (member->peer->settings->role != ROLE_ASP || notice->kind == NOTICE_CONGESTED);
}

/* Whether the peer has not lately been told the same; notes that it now has. */
static bool is_news(const struct m3ua_member *member, const struct mtp_notice *notice)
{
    struct m3ua_peer *peer = m3ua_peer_of(member->in_as.peer);
    uint64_t detail = notice->kind == NOTICE_USER_PART_UNAVAILABLE ? notice->si : notice->level;
    /* An SG passes our SCON to the one sender that it names, so each sender needs its own. */
    uint64_t whom = role_toward(member) == ROLE_ASP ? notice->concerned.value : 0;
    uint64_t what = notice->affected.point_code | detail << 24 | (uint64_t)notice->kind << 28 |
                    (whom ^ (uint64_t)member->origin.exit->id << 24) << 30;
    struct recent_notice *recent =
        &peer->recent[(what * 0x9e3779b97f4a7c15U >> 32) % RECENT_NOTICES];
    time_ms now = timer_now(peer->asp.timers);
    if (recent->what == what && now < recent->until)
        return false;
    *recent = (struct recent_notice){what, now + NOTICE_INTERVAL_MS};
    return true;
}

void m3ua_answer(struct mtp_exit *exit, void *sender, const struct mtp_notice *notice)
{
    struct xua_member *in_as;
    TAILQ_FOREACH(in_as, &m3ua_server_of_exit(exit)->as.members, of_server) {
        const struct m3ua_member *member = m3ua_member_of(in_as);
        if ((!sender || sender == member) && may_tell(in_as, notice) && is_news(member, notice) &&
            xua_may_answer(in_as->peer))
            ssnm_send_notice(member, notice);
    }
}

/* Each notice is limited like an answer: one peer's flood must not fill another's queue. */
void m3ua_relay(struct mtp_exit *exit, const struct mtp_notice *notice)
{
    const struct mtp_destination *sender = mtp_lookup(exit->network, notice->concerned.value);
    bool leads_to_sender =
        notice->concerned.given && (mtp_is_via(sender, exit) || mtp_has_key(sender, exit));
    struct xua_member *member;
    TAILQ_FOREACH(member, &m3ua_server_of_exit(exit)->as.members, of_server) {
        if (member->active && may_tell(member, notice) &&
            (member->peer->settings->role != ROLE_ASP || leads_to_sender) &&
            xua_may_answer(member->peer))
            ssnm_send_notice(m3ua_member_of(member), notice);
    }
}
