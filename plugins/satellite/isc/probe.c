#include "plugins/satellite/isc/probe.h"

#include "isup/fields.h"
#include "plugins/satellite/isc/blocking.h"
#include "plugins/satellite/isc/release.h"

static timer_expired send_setup;

static void wait_longer(struct isc_circuit *circuit)
{
    struct probe *probe = &circuit->probe;
    probe->awaits_answer = false;
    probe->wait_ms = MIN_OF(2 * probe->wait_ms, timer_settings_of(circuit)->overdue);
    start_staggered(circuit, &probe->timer, probe->wait_ms, send_setup);
}

static void on_t1(struct timer *timer)
{
    struct isc_circuit *circuit = CONTAINER_OF(timer, struct isc_circuit, probe.timer);
    isc_release_withdraw_setup(circuit);
    wait_longer(circuit);
}

static void send_setup(struct timer *timer)
{
    static const uint8_t medium = ISUP_MEDIUM_64K;
    struct isc_circuit *circuit = CONTAINER_OF(timer, struct isc_circuit, probe.timer);
    const struct relation *relation = circuit->base.relation;
    if (!relation->satellite->settings->recovery || relation->satellite->draining ||
        call_over(circuit) || !satellite_reaches(relation->satellite, circuit->base.scm)) {
        wait_longer(circuit);
        return;
    }
    begin_call(circuit, true, 1);
    isc_release_before_setup(circuit);
    struct siup_message setup = siup_about(&circuit->base, SIUP_SETUP, true);
    siup_add(&setup, SIUP_TMR, &medium, 1);
    send_to_scm(circuit, &setup);
    circuit->probe.awaits_answer = true;
    timer_start(timers_of(relation), timer, timer_settings_of(circuit)->t1, on_t1);
}

void probe_start(struct isc_circuit *circuit)
{
    probe_stop(circuit);
    circuit->probe.wait_ms = timer_settings_of(circuit)->repeat;
    start_staggered(circuit, &circuit->probe.timer, circuit->probe.wait_ms, send_setup);
}

void probe_stop(struct isc_circuit *circuit)
{
    if (circuit->probe.awaits_answer)
        isc_release_withdraw_setup(circuit);
    circuit->probe.awaits_answer = false;
    timer_stop(timers_of(circuit->base.relation), &circuit->probe.timer);
}

bool probe_absorbs(struct isc_circuit *circuit, const struct siup_message *message)
{
    const struct relation *relation = circuit->base.relation;
    struct sigstp_host *host = relation->satellite->host;
    bool granted = message->type == SIUP_SETUP_ACK;
    if (!circuit->probe.awaits_answer || message->isc_opc != relation->isc ||
        (!granted && message->type != SIUP_RELEASE))
        return false;
    if (granted || isc_release_must_follow(circuit, message))
        isc_release_withdraw_setup(circuit);
    wait_longer(circuit);
    if (granted) {
        host->log(host, SIGSTP_WARNING,
                  "%s: circuit %u is back in service, though no Back in Service came",
                  relation->name, circuit->base.cic);
        blocking_lift(circuit);
    }
    return true;
}
