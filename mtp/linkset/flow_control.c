/* Transfer controlled (Q.704 13.6) and user part unavailable (11.2.7), both ways. */
#include "mtp/linkset/procedures.h"
#include "mtp/status.h"

enum {
    ONE_IN = 8, /* 11.2.3.1 */
    FORGET_MS = 1000,
};

static void send_notice(struct linkset *set, const struct mtp_notice *notice, uint32_t affected)
{
    bool congestion = notice->kind == NOTICE_CONGESTED;
    struct management_message message = dispatch_compose(set, congestion ? MTP_TFC : MTP_UPU, 0);
    if (notice->concerned.given)
        message.dpc = notice->concerned.value;
    message.destination = affected;
    message.user_part = notice->si;
    message.cause = notice->cause;
    /* Traffic causes these, so they must not use up the room kept for other management. */
    dispatch_in_order(set, &message, PRECEDENCE_USER);
}

static bool takes_notices(const struct linkset *set)
{
    return set->exit.available && !linkset_is_q710(set);
}

static void forget_tallies(struct timer *timer)
{
    struct flow_control *control = CONTAINER_OF(timer, struct flow_control, forget);
    memset(control->tallies, 0, sizeof control->tallies);
}

void flow_control_answer(struct linkset *set, const struct mtp_notice *notice)
{
    struct flow_control *control = &set->flow_control;
    if (!takes_notices(set))
        return;
    if (!timer_running(&control->forget))
        timer_start(set->timers, &control->forget, FORGET_MS, forget_tallies);
    /* Counted apart, as far as the tallies go, so that each sender hears of each destination. */
    uint32_t relation = notice->concerned.value * 31 + notice->affected.point_code * 7 +
                        (notice->kind == NOTICE_CONGESTED ? 0U : notice->si);
    if (control->tallies[relation % NOTICE_TALLIES]++ % ONE_IN == 0)
        send_notice(set, notice, notice->affected.point_code);
}

void flow_control_relay(struct linkset *set, const struct mtp_notice *notice)
{
    struct sigstp_prefix affected = notice->affected;
    struct mtp_network *network = set->exit.network;
    if (!takes_notices(set) || notice->kind == NOTICE_UNREACHABLE ||
        affected.wild_bits > ENUMERATED_WILD_BITS)
        return;
    /* These messages go to one sender, so one that is not behind this link set needs none. */
    if (notice->concerned.given &&
        !mtp_is_via(mtp_lookup(network, notice->concerned.value), &set->exit))
        return;
    for (uint32_t i = 0; i >> affected.wild_bits == 0; i++)
        send_notice(set, notice, affected.point_code + i);
}

void flow_control_receive(struct linkset *set, const struct management_message *message)
{
    bool congestion = message->type == MTP_TFC;
    struct mtp_notice notice = {
        .kind = congestion ? NOTICE_CONGESTED : NOTICE_USER_PART_UNAVAILABLE,
        .affected = prefix_exact(message->destination),
        .concerned = {true, message->dpc},
        .level = congestion ? MAX_OF(message->congestion, 1) : 0,
        .si = message->user_part,
        .cause = message->cause,
    };
    if (!mtp_pass_notice(&set->exit, &notice))
        set->counts[LINKSET_DISCARDED_MISADDRESSED]++;
}
