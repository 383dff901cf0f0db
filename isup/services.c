/* An intermediate exchange's part in user-to-user signalling and closed user groups: Q.730. */
#include "base/bytes.h"
#include "isup/blocks.h"

enum { SERVICE_2_MESSAGES = 2 }; /* each way, before answer */
enum { USER_TO_USER_FACILITY = 2 };

void facility_reject(struct isup_circuit *circuit, const struct isup_message *far,
                     const struct isup_cause *cause)
{
    struct isup_message frj;
    isup_start(&frj, ISUP_FRJ, 0);
    isup_put(&frj, ISUP_FACILITY, isup_get(far, ISUP_FACILITY));
    isup_set_cause(&frj, cause);
    msdc_send(circuit, &frj);
}

bool uus_admit(struct isup_circuit *circuit, const struct isup_message *message)
{
    struct isup_call *call = &circuit->call;
    if (message->type == ISUP_FAR && call->no_user_to_user &&
        (call->role == ROLE_INTERWORKING ||
         isup_get(message, ISUP_FACILITY) == USER_TO_USER_FACILITY)) {
        facility_reject(circuit, message,
                        &(struct isup_cause){.value = CAUSE_FACILITY_NOT_IMPLEMENTED,
                                             .location = leg_location(circuit)});
        return false;
    }
    if (message->type != ISUP_USR)
        return true;
    bool answered = call->state == ANSWERED || call->state == SUSPENDED;
    if (call->no_user_to_user || (!answered && call->user_messages == SERVICE_2_MESSAGES)) {
        tally(circuit, DISCARDED_UNEXPECTED);
        return false;
    }
    call->user_messages += !answered;
    return true;
}

/* 2.2.1, A.2: the way ahead cannot carry it. `from` may be NULL. */
bool uus_withdraw(struct isup_circuit *from, struct isup_message *iam, struct isup_cause *refusal)
{
    static const enum isup_field services[] = {ISUP_UUS_SERVICE_1, ISUP_UUS_SERVICE_2,
                                               ISUP_UUS_SERVICE_3};
    static const uint8_t diagnostic = ISUP_USER_TO_USER_INDICATORS;

    unsigned response = 0;
    for (size_t i = 0; i < COUNT_OF(services); i++) {
        unsigned request = isup_get(iam, services[i]);
        if (request == ISUP_UUS_ESSENTIAL) {
            *refusal = (struct isup_cause){.value = CAUSE_FACILITY_REJECTED,
                                           .diagnostic = &diagnostic,
                                           .diagnostic_length = 1};
            return false;
        }
        if (request == ISUP_UUS_NOT_ESSENTIAL)
            response |= ISUP_UUS_NOT_PROVIDED << isup_field_formats[services[i]].shift;
    }
    isup_remove(iam, ISUP_USER_TO_USER_INDICATORS);
    /* At interworking, the backward call indicators already answer an implicit request. */
    if (isup_remove(iam, ISUP_USER_TO_USER_INFORMATION) && !response && from &&
        from->call.role != ROLE_INTERWORKING)
        response = 1U << isup_field_formats[ISUP_UUS_DISCARDED].shift;
    if (from)
        from->call.uus_response = (uint8_t)response;
    return true;
}

void uus_answer(struct isup_circuit *circuit, struct isup_message *first_backward)
{
    if (!circuit->call.uus_response)
        return;
    isup_set(first_backward, ISUP_USER_TO_USER_INDICATORS, &circuit->call.uus_response, 1);
    isup_put(first_backward, ISUP_UUS_RESPONSE, true);
}

/* 3.2.2 and Table 1 */
bool cug_convert(struct isup_message *iam, const struct isup_trunk_settings *from,
                 const struct isup_trunk_settings *to, struct isup_cause *refusal)
{
    unsigned kind = isup_get(iam, ISUP_OFCI_CLOSED_USER_GROUP);
    if (kind != ISUP_CUG_WITH_OUTGOING_ACCESS && kind != ISUP_CUG_CLOSED)
        return true;
    if (!to->closed_user_groups) {
        if (kind == ISUP_CUG_CLOSED) {
            *refusal = (struct isup_cause){.value = CAUSE_INCOMPATIBLE_DESTINATION};
            return false;
        }
        isup_put(iam, ISUP_OFCI_CLOSED_USER_GROUP, ISUP_CUG_NONE);
        isup_remove(iam, ISUP_CUG_INTERLOCK_CODE);
        return true;
    }
    const struct isup_parameter *interlock = isup_find(iam, ISUP_CUG_INTERLOCK_CODE);
    uint8_t octets[4];
    if (!interlock || interlock->length != sizeof octets)
        return true;
    uint32_t code = load_be32(interlock->value);
    if (from)
        code = circuit_interlock_convert(from->interlock_codes, code, false);
    store_be32(octets, circuit_interlock_convert(to->interlock_codes, code, true));
    isup_set(iam, ISUP_CUG_INTERLOCK_CODE, octets, sizeof octets);
    return true;
}
