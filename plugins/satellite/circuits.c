/* What either role does with a circuit: its call's span, its channels, and its messages. */
#include "base/macros.h"
#include "circuit/circuit.h"
#include "isup/parameters.h"
#include "plugins/satellite/satellite.h"

/* Of the counters from GRANTED on. */
static const uint32_t delay_limits_ms[DELAY_BANDS] = {10, 100, 300, 1000, UINT32_MAX};

struct satellite_circuit *first_circuit_from(const struct relation *relation, unsigned cic)
{
    while (cic <= ISUP_MAX_CIC && !relation->circuits[cic])
        cic++;
    return circuit_of(relation, cic);
}

struct span span_of(const struct satellite_circuit *first, unsigned width)
{
    struct span span = {.last_cic = first->cic};
    for (unsigned cic = first->cic; width; cic++) {
        const struct satellite_circuit *circuit = circuit_of(first->relation, cic);
        /* Q.763 Table 3: a call steps over a time slot 16 that carries no traffic. */
        if (!circuit && circuit_is_signalling_slot(cic))
            continue;
        span.last_cic = (uint16_t)cic;
        span.on_demand += !(circuit ? circuit : first)->permanent;
        span.out_of_service |= circuit && circuit->out_of_service;
        width--;
    }
    return span;
}

void set_span(struct satellite_circuit *circuit, struct span span)
{
    struct relation *relation = circuit->relation;
    circuit->last_cic = span.last_cic;
    relation->longest_call = MAX_OF(relation->longest_call, (unsigned)span.last_cic - circuit->cic);
}

void set_channels(struct satellite_circuit *circuit, unsigned channels)
{
    uint64_t change = (uint64_t)channels - circuit->channels;
    circuit->relation->counts[CHANNELS_IN_USE] += change;
    circuit->relation->satellite->channels_in_use += change;
    circuit->channels = (uint8_t)channels;
}

void follow_fallback(struct satellite_circuit *circuit, const struct siup_message *update)
{
    unsigned width =
        siup_has(update, SIUP_TMU) ? isup_medium_width(siup_number(update, SIUP_TMU)) : 0;
    if (width && width < circuit->channels)
        set_channels(circuit, width);
}

void set_out_of_service(struct satellite_circuit *circuit, bool out_of_service)
{
    circuit->relation->counts[CIRCUITS_OUT_OF_SERVICE] +=
        (uint64_t)out_of_service - circuit->out_of_service;
    circuit->out_of_service = out_of_service;
}

void count_grant(const struct satellite_circuit *circuit)
{
    struct relation *relation = circuit->relation;
    time_ms delay = timer_now(timers_of(relation)) - circuit->asked_at;
    size_t band = 0;
    while (band + 1 < DELAY_BANDS && delay > delay_limits_ms[band])
        band++;
    relation->counts[GRANTED + band]++;
    relation->total_delay_ms += delay;
    relation->longest_delay_ms = MAX_OF(relation->longest_delay_ms, delay);
}

bool satellite_reaches(const struct satellite *satellite, uint32_t point_code)
{
    return satellite->host->reachable(satellite->host, satellite->network, point_code);
}

struct siup_message siup_about(const struct satellite_circuit *circuit, enum siup_type type,
                               bool outgoing)
{
    const struct relation *relation = circuit->relation;
    return (struct siup_message){
        .cic = circuit->cic,
        .isc_opc = (uint16_t)(outgoing ? relation->isc : relation->remote_isc),
        .isc_dpc = (uint16_t)(outgoing ? relation->remote_isc : relation->isc),
        .type = type,
    };
}

void send_on_circuit(const struct relation *relation, struct sigstp_msu msu, unsigned cic)
{
    const struct satellite *satellite = relation->satellite;
    msu.ni = satellite->network->indicator;
    msu.sls = circuit_sls(cic);
    satellite->host->originate(satellite->host, satellite->network, &msu);
}

void send_siup(const struct relation *relation, uint32_t opc, uint32_t dpc,
               const struct siup_message *message)
{
    uint8_t octets[SIUP_MAX_LENGTH];
    uint32_t length = (uint32_t)siup_encode(message, octets);
    send_on_circuit(relation,
                    (struct sigstp_msu){opc, dpc, SIGSTP_SI_SIUP, .length = length, .data = octets},
                    message->cic);
}
