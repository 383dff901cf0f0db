#include "plugins/satellite/isc/release.h"

/* In SIUP_T1s: how late an answer to a Setup that was given up is still reckoned with. */
enum { DOUBT_PERIODS = 10 };

static timer_expired repeat;

static bool send_if_reachable(const struct isc_circuit *circuit, uint32_t scm, bool outgoing)
{
    const struct relation *relation = circuit->base.relation;
    if (!satellite_reaches(relation->satellite, scm))
        return false;
    struct siup_message message = siup_about(&circuit->base, SIUP_RELEASE, outgoing);
    send_siup(relation, relation->isc, scm, &message);
    return true;
}

static void send_and_time(struct isc_circuit *circuit)
{
    struct relation *relation = circuit->base.relation;
    struct sent_release *release = &circuit->release;
    isc_release_stop(circuit);
    release->owed = !send_if_reachable(circuit, release->scm, true);
    relation->owes_releases |= release->owed;
    if (!release->owed && release->wait_ms <= timer_settings_of(circuit)->overdue)
        start_staggered(circuit, &release->timer, release->wait_ms, repeat);
}

static void repeat(struct timer *timer)
{
    struct isc_circuit *circuit = CONTAINER_OF(timer, struct isc_circuit, release.timer);
    struct sent_release *release = &circuit->release;
    if (!circuit->base.relation->satellite->settings->recovery)
        return;
    /* The label would tell it from a call that has the circuit now, but we do not count on that. */
    const struct isc_circuit *call = call_over(circuit);
    if (call && call->call_scm == release->scm) {
        start_staggered(circuit, timer, release->wait_ms, repeat);
        return;
    }
    release->wait_ms *= 2;
    send_and_time(circuit);
}

void isc_release_send(struct isc_circuit *circuit)
{
    /* An incoming call holds no channel there. */
    if (!circuit->outgoing) {
        send_if_reachable(circuit, circuit->call_scm, false);
        return;
    }
    const struct satellite_timers *timers = timer_settings_of(circuit);
    circuit->release.scm = circuit->call_scm;
    circuit->release.wait_ms = MIN_OF(timers->repeat, timers->overdue);
    send_and_time(circuit);
}

void isc_release_withdraw_setup(struct isc_circuit *circuit)
{
    circuit->release.doubt_until = timer_now(timers_of(circuit->base.relation)) +
                                   (time_ms)DOUBT_PERIODS * timer_settings_of(circuit)->t1;
    isc_release_send(circuit);
}

bool isc_release_leaves_doubt(const struct isc_circuit *circuit)
{
    return timer_now(timers_of(circuit->base.relation)) < circuit->release.doubt_until;
}

bool isc_release_must_follow(const struct isc_circuit *circuit, const struct siup_message *refusal)
{
    return siup_release_cause(refusal) == SIUP_PREMATURE || isc_release_leaves_doubt(circuit);
}

void isc_release_send_owed(struct isc_circuit *circuit)
{
    if (circuit->release.owed)
        send_and_time(circuit);
}

void isc_release_before_setup(struct isc_circuit *circuit)
{
    isc_release_send_owed(circuit);
    if (circuit->release.scm == circuit->call_scm)
        isc_release_stop(circuit);
}

void isc_release_stop(struct isc_circuit *circuit)
{
    timer_stop(timers_of(circuit->base.relation), &circuit->release.timer);
}
