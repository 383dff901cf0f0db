#include "plugins/satellite/isc/clearing.h"

#include "isup/parameters.h"

static void send_bare(const struct isc_circuit *circuit, enum side toward, uint8_t type)
{
    struct isup_message message;
    isup_start(&message, type, circuit->base.cic);
    send_isup(circuit->base.relation, toward, &message);
}

static void send_release(const struct isc_circuit *circuit, enum side toward)
{
    struct isup_message message;
    isup_start_release(&message, circuit->base.cic, circuit->cause, LOCATION_INTERNATIONAL);
    send_isup(circuit->base.relation, toward, &message);
}

/* Q.764 2.9.6: a release that stays unanswered gives way to a reset. */
static void repeat(struct repeater *repeater, enum circuit_expiry expiry)
{
    struct isc_circuit *circuit = CONTAINER_OF(repeater, struct isc_circuit, release_repeater);
    const struct relation *relation = circuit->base.relation;
    struct sigstp_host *host = relation->satellite->host;
    if (expiry == CIRCUIT_OVERDUE)
        host->log(host, SIGSTP_WARNING, "%s circuit %u: no RLC for our REL; resetting it",
                  relation->name, circuit->base.cic);
    for (enum side side = LOCAL; side < SIDE_COUNT; side++) {
        if (circuit->awaits_rlc[side] && repeater->overdue)
            send_bare(circuit, side, ISUP_RSC);
        else if (circuit->awaits_rlc[side])
            send_release(circuit, side);
    }
}

void clearing_begin(struct isc_circuit *circuit, enum side toward, uint8_t cause)
{
    const struct relation *relation = circuit->base.relation;
    circuit->cause = cause;
    circuit->awaits_rlc[toward] = true;
    repeater_start(&circuit->release_repeater, timers_of(relation), repeat_intervals_of(relation),
                   repeat);
    send_release(circuit, toward);
}

void clearing_acknowledge(const struct isc_circuit *circuit, enum side toward)
{
    send_bare(circuit, toward, ISUP_RLC);
}

bool clearing_absorbs(struct isc_circuit *circuit, enum side from, uint8_t type)
{
    if (!circuit->awaits_rlc[from])
        return false;
    /* An exchange that seizes the circuit again has it idle, whatever became of its RLC. */
    if (type == ISUP_RLC || type == ISUP_IAM) {
        circuit->awaits_rlc[from] = false;
        if (!circuit->awaits_rlc[other_side(from)])
            repeater_stop(&circuit->release_repeater);
        return type == ISUP_RLC;
    }
    if (type == ISUP_REL)
        clearing_acknowledge(circuit, from);
    return is_call_message(type);
}

void clearing_cancel(struct isc_circuit *circuit)
{
    circuit->awaits_rlc[LOCAL] = circuit->awaits_rlc[REMOTE] = false;
    repeater_stop(&circuit->release_repeater);
}
