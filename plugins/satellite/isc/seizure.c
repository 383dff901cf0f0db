#include "plugins/satellite/isc/seizure.h"

#include "isup/fields.h"
#include "isup/parameters.h"
#include "plugins/satellite/isc/call.h"
#include "plugins/satellite/isc/clearing.h"

struct seizure {
    struct isc_circuit *circuit;
    enum side from;
    unsigned width;
    struct span span;
};

/* The next call, from `*cic` on, that has a circuit of the seizure's. */
static struct isc_circuit *next_rival(const struct seizure *seizure, unsigned *cic)
{
    const struct satellite_circuit *first = &seizure->circuit->base;
    while (*cic <= seizure->span.last_cic) {
        struct isc_circuit *other = isc_circuit(first->relation, (*cic)++);
        if (other && has_call(other) && other->base.last_cic >= first->cic)
            return other;
    }
    return NULL;
}

static bool is_dual(const struct seizure *seizure, const struct isc_circuit *rival)
{
    if (rival->past_dual_seizure || rival->outgoing != (seizure->from == REMOTE))
        return false;
    return rival->outgoing ||
           timer_now(timers_of(rival->base.relation)) - rival->base.asked_at < CROSSING_MS;
}

/* Q.764 2.9.1.4 */
static bool wins(const struct seizure *seizure, const struct isc_circuit *rival)
{
    const struct relation *relation = rival->base.relation;
    if (seizure->width != rival->width)
        return seizure->width > rival->width;
    unsigned cic = MIN_OF(seizure->circuit->base.cic, rival->base.cic);
    bool local_controls =
        circuit_wins_dual_seizure(relation->isc, relation->remote_isc, cic, rival->width);
    return local_controls == (seizure->from == LOCAL);
}

/* The call that this one must yield to, if any. */
static struct isc_circuit *find_winner(const struct seizure *seizure)
{
    const struct satellite_circuit *first = &seizure->circuit->base;
    unsigned cic = earliest_call_over(first->relation, first->cic);
    for (struct isc_circuit *rival; (rival = next_rival(seizure, &cic));) {
        if (is_dual(seizure, rival)) {
            first->relation->counts[DUAL_SEIZURES]++;
            if (!wins(seizure, rival))
                return rival;
        } else if (seizure->from == REMOTE && rival->outgoing) {
            /* The local exchange will discard it; its own call stands. */
            return rival;
        }
    }
    return NULL;
}

/* What is left on these circuits has lost to the new call, or ended without our seeing it. */
static void displace_rivals(const struct seizure *seizure)
{
    const struct satellite_circuit *first = &seizure->circuit->base;
    unsigned cic = earliest_call_over(first->relation, first->cic);
    for (struct isc_circuit *rival; (rival = next_rival(seizure, &cic));) {
        if (is_dual(seizure, rival) && seizure->from == LOCAL) {
            call_forget(rival);
            call_note_beaten(seizure->circuit, rival);
        } else {
            rival->backing_off = is_dual(seizure, rival);
            call_cleared(rival, false);
        }
    }
}

void seizure_ended_at(enum side side, struct isc_circuit *circuit)
{
    const struct relation *relation = circuit->base.relation;
    struct brief_call *brief = &circuit->brief_call;
    struct isc_circuit *first = isc_circuit(relation, brief->cic);
    if (timer_now(timers_of(relation)) >= brief->until || brief->called != side || !first)
        return;
    brief->until = 0;
    struct seizure ended = {first, other_side(side), brief->width,
                            span_of(&first->base, brief->width)};
    unsigned cic = earliest_call_over(relation, brief->cic);
    for (struct isc_circuit *rival; (rival = next_rival(&ended, &cic));) {
        if (is_dual(&ended, rival) && wins(&ended, rival))
            call_tear_down(rival);
    }
}

enum sigstp_verdict seizure_by(enum side from, struct isc_circuit *circuit,
                               const struct sigstp_msu *msu, const struct isup_message *iam)
{
    struct seizure seizure = {
        circuit, from, MAX_OF(isup_medium_width(isup_get(iam, ISUP_MEDIUM)), 1U), {0}};
    seizure.span = span_of(&circuit->base, seizure.width);
    if (from == REMOTE && seizure.span.out_of_service) {
        circuit->base.relation->counts[REFUSED_OUT_OF_SERVICE]++;
        clearing_begin(circuit, REMOTE, CAUSE_NO_CIRCUIT);
        return SIGSTP_TAKEN;
    }

    struct isc_circuit *winner = find_winner(&seizure);
    if (winner && from == LOCAL) {
        circuit->backing_off = true;
        return SIGSTP_TAKEN;
    }
    if (winner) {
        if (is_holding(winner))
            call_note_beaten(winner, circuit);
        return SIGSTP_PASS;
    }

    displace_rivals(&seizure);
    if (from == REMOTE) {
        call_accept(circuit, seizure.width);
        return SIGSTP_PASS;
    }
    call_seize(circuit, msu, iam, seizure.width);
    return SIGSTP_TAKEN;
}
