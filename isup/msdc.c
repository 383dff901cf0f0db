/* Message Sending Control (MSDC): Q.764 Figure H.19. */
#include "base/memory.h"
#include "isup/blocks.h"

#include <string.h>

void msdc_transfer(struct isup_relation *relation, unsigned cic, uint8_t *octets, size_t length)
{
    struct isup_leg *leg = relation_leg(relation);
    if (!length) {
        leg->counters[DISCARDED_UNENCODABLE]++;
        return;
    }
    octets[0] = (uint8_t)cic;
    octets[1] = (uint8_t)(cic >> 8);
    leg->counters[COUNT_SENT]++;
    circuit_transfer(&relation->base, SIGSTP_SI_ISUP, cic, octets, length);
}

void msdc_send_on(struct isup_relation *relation, unsigned cic, const struct isup_message *message)
{
    uint8_t octets[ISUP_MAX_LENGTH];
    msdc_transfer(relation, cic, octets, isup_encode(message, octets, sizeof octets));
}

void msdc_send(struct isup_circuit *circuit, const struct isup_message *message)
{
    msdc_send_on(relation_of(circuit), circuit->base.cic, message);
}

void msdc_send_bare(struct isup_circuit *circuit, uint8_t type)
{
    uint8_t octets[ISUP_HEADER_LENGTH + 1] = {[2] = type};
    msdc_transfer(relation_of(circuit), circuit->base.cic, octets,
                  ISUP_HEADER_LENGTH + isup_formats[type].optional);
}

void msdc_send_continuity(struct isup_circuit *circuit, bool passed)
{
    struct isup_message cot;
    isup_start_continuity(&cot, 0, passed);
    msdc_send(circuit, &cot);
}

void msdc_send_cause(struct isup_circuit *circuit, uint8_t type, const struct isup_cause *cause)
{
    struct isup_message message;
    isup_start(&message, type, 0);
    isup_set_cause(&message, cause);
    msdc_send(circuit, &message);
}

struct stored_message *store_message(const struct isup_message *message)
{
    uint8_t octets[ISUP_MAX_LENGTH];
    size_t length = isup_encode(message, octets, sizeof octets);
    if (!length)
        return NULL;
    struct stored_message *stored = allocate(sizeof *stored + length);
    stored->length = (uint16_t)length;
    memcpy(stored->octets, octets, length);
    return stored;
}
