/*
 * The group messages that we have sent and the far end has not answered. A circuit is in at most
 * one of each kind, which bounds them. An answer must match in circuit, range and type.
 */
#include "base/memory.h"
#include "isup/blocks.h"

#include <stdlib.h>

void group_send(struct isup_relation *relation, uint8_t type, unsigned supervision, unsigned cic,
                const struct isup_range *range)
{
    struct isup_message message;
    isup_start(&message, type, 0);
    if (isup_formats[type].fixed[0] == ISUP_SUPERVISION_TYPE)
        isup_put(&message, ISUP_SUPERVISION, supervision);
    isup_set_range(&message, range);
    msdc_send_on(relation, cic, &message);
}

void group_refuse(struct isup_relation *relation, const struct isup_message *message)
{
    relation_leg(relation)->counters[DISCARDED_BAD_RANGE]++;
    leg_report(
        relation, message->cic, false,
        "a group message was ignored: its range or type is not allowed, or matches no request");
}

static const struct procedure {
    uint8_t type;
    enum isup_timer first;
    enum isup_timer overdue;
    const char *alarm;
} procedures[] = {
    {ISUP_CGB, ISUP_T18, ISUP_T19, "no CGBA after CGB"},
    {ISUP_CGU, ISUP_T20, ISUP_T21, "no CGUA after CGU"},
    {ISUP_GRS, ISUP_T22, ISUP_T23, "no GRA after GRS"},
    {ISUP_CQM, ISUP_T28, ISUP_T28, "no CQR after CQM"},
};

static const struct procedure *procedure_of(uint8_t type)
{
    const struct procedure *procedure = procedures;
    while (procedure->type != type && procedure->type != ISUP_CQM)
        procedure++;
    return procedure;
}

static void transmit(struct group_request *request)
{
    group_send(request->relation, request->type, request->supervision, request->cic,
               &request->range);
}

static void due(struct repeater *repeater, enum circuit_expiry expiry)
{
    struct group_request *request = CONTAINER_OF(repeater, struct group_request, repeater);
    if (expiry != CIRCUIT_EXPIRED)
        leg_report(request->relation, request->cic, true, procedure_of(request->type)->alarm);
    if (request->type == ISUP_CQM) {
        group_request_end(request);
        return;
    }
    relation_leg(request->relation)->counters[COUNT_REPEATS]++;
    transmit(request);
}

void group_request_start(struct isup_relation *relation, uint8_t type, unsigned supervision,
                         unsigned cic, const struct isup_range *range)
{
    struct group_request *request = allocate(sizeof *request);
    request->relation = relation;
    request->type = type;
    request->supervision = (uint8_t)supervision;
    request->cic = (uint16_t)cic;
    request->range = *range;
    LIST_INSERT_HEAD(&relation->requests, request, entry);
    const struct procedure *procedure = procedure_of(type);
    repeater_start(&request->repeater, relation->base.table->timers,
                   leg_intervals(relation_leg(relation), procedure->first, procedure->overdue),
                   due);
    transmit(request);
}

void group_request_end(struct group_request *request)
{
    repeater_stop(&request->repeater);
    LIST_REMOVE(request, entry);
    free(request);
}

struct group_request *group_request_find(struct isup_relation *relation, uint8_t type,
                                         unsigned supervision, unsigned cic, unsigned count)
{
    struct group_request *request;
    LIST_FOREACH(request, &relation->requests, entry) {
        if (request->type == type && request->supervision == supervision && request->cic == cic &&
            request->range.count == count)
            break;
    }
    return request;
}

struct group_request *group_request_for(const struct isup_circuit *circuit, uint8_t type,
                                        unsigned supervision)
{
    struct group_request *request;
    LIST_FOREACH(request, &relation_of(circuit)->requests, entry) {
        unsigned index = (unsigned)circuit->base.cic - request->cic;
        if (request->type == type && request->supervision == supervision &&
            index < request->range.count &&
            (!request->range.has_status || isup_range_bit(&request->range, index)))
            break;
    }
    return request;
}

void group_request_withdraw(const struct isup_circuit *circuit, unsigned supervision)
{
    struct group_request *request = group_request_for(circuit, ISUP_CGB, supervision);
    if (!request)
        request = group_request_for(circuit, ISUP_CGU, supervision);
    if (!request)
        return;
    unsigned index = (unsigned)circuit->base.cic - request->cic;
    request->range.status[index / 8] &= (uint8_t) ~(1U << index % 8);
    if (!isup_range_bits_set(&request->range))
        group_request_end(request);
}
