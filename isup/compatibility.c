/*
 * Unrecognised messages and parameters: by their compatibility instructions (Q.764 2.9.5.3 of
 * 1993), or as the Blue Book's 2.10.5.3 says where they come with none.
 */
#include "isup/blocks.h"

/* The instruction indicators of parameter compatibility information. */
enum {
    END_NODE = 1 << 0,
    RELEASE = 1 << 1,
    NOTIFY = 1 << 2,
    DROP_MESSAGE = 1 << 3,
    DROP_PARAMETER = 1 << 4,
    IF_NOT_PASSED_SHIFT = 5,
    LAST_OCTET = 1 << 7,
    NO_INSTRUCTIONS = -1,
};

struct ruling {
    enum compatibility_action action;
    uint8_t cause;
};

bool has_unknown_content(const struct isup_message *message)
{
    for (size_t i = 0; i < message->count; i++) {
        if (!isup_parameter_formats[message->parameters[i].code].name)
            return true;
    }
    return !isup_formats[message->type].name;
}

static int instructions_for(const struct isup_message *message, uint8_t code)
{
    for (size_t i = 0; i < message->count; i++) {
        const struct isup_parameter *list = &message->parameters[i];
        if (list->code != ISUP_PARAMETER_COMPATIBILITY)
            continue;
        for (size_t at = 0; at + 1 < list->length; at++) {
            if (list->value[at++] == code)
                return list->value[at];
            while (at < list->length && !(list->value[at] & LAST_OCTET))
                at++;
        }
    }
    return NO_INSTRUCTIONS;
}

static bool can_pass_on(const struct isup_circuit *circuit)
{
    return circuit->call.role != ROLE_INTERWORKING && has_call(circuit);
}

static bool passes_regardless(const struct isup_circuit *circuit, bool end_node_interpretation)
{
    return !end_node_interpretation && circuit->call.role == ROLE_TRANSIT && can_pass_on(circuit);
}

static struct ruling rule_without_instructions(const struct isup_circuit *circuit, uint8_t type)
{
    if (type == ISUP_FAR)
        return (struct ruling){DISCARD_MESSAGE, CAUSE_UNKNOWN_PARAMETER_DISCARDED};
    if (!can_pass_on(circuit))
        return (struct ruling){DISCARD_PARAMETER, CAUSE_UNKNOWN_PARAMETER_DISCARDED};
    return (struct ruling){PASS_ON, type == ISUP_REL ? CAUSE_UNKNOWN_PARAMETER_PASSED_ON : 0};
}

static enum compatibility_action instructed_action(const struct isup_circuit *circuit, int bits)
{
    static const enum compatibility_action if_not_passed[] = {RELEASE_CALL, DISCARD_MESSAGE,
                                                              DISCARD_PARAMETER, RELEASE_CALL};
    if (passes_regardless(circuit, bits & END_NODE))
        return PASS_ON;
    if (bits & RELEASE)
        return RELEASE_CALL;
    if (bits & DROP_MESSAGE)
        return DISCARD_MESSAGE;
    if (bits & DROP_PARAMETER)
        return DISCARD_PARAMETER;
    return can_pass_on(circuit) ? PASS_ON : if_not_passed[bits >> IF_NOT_PASSED_SHIFT & 3];
}

static struct ruling rule_on(const struct isup_circuit *circuit, const struct isup_message *message,
                             uint8_t code)
{
    int bits = instructions_for(message, code);
    if (bits == NO_INSTRUCTIONS)
        return rule_without_instructions(circuit, message->type);

    enum compatibility_action action = instructed_action(circuit, bits);
    /* Nothing may keep a release from its course. */
    if (message->type == ISUP_REL && action > DISCARD_PARAMETER)
        action = DISCARD_PARAMETER;
    if (action == PASS_ON || (action != RELEASE_CALL && !(bits & NOTIFY)))
        return (struct ruling){action, 0};
    bool whole = action == DISCARD_MESSAGE && message->type != ISUP_FAR;
    return (struct ruling){action, whole ? CAUSE_UNKNOWN_PARAMETER_MESSAGE_DISCARDED
                                         : CAUSE_UNKNOWN_PARAMETER_DISCARDED};
}

static void add_diagnostic(struct verdict *verdict, uint8_t code)
{
    if (verdict->diagnostic_length < sizeof verdict->diagnostic)
        verdict->diagnostic[verdict->diagnostic_length++] = code;
}

static struct verdict judge_parameters(struct isup_circuit *circuit, struct isup_message *message)
{
    struct verdict verdict = {.action = PASS_ON};
    for (size_t i = 0; i < message->count;) {
        uint8_t code = message->parameters[i].code;
        struct ruling ruling = {PASS_ON, 0};
        if (!isup_parameter_formats[code].name)
            ruling = rule_on(circuit, message, code);
        if (ruling.action > verdict.action)
            verdict = (struct verdict){.action = ruling.action};
        /* Cause 110's diagnostic has room for one parameter, and then the message. */
        if (ruling.action == verdict.action && ruling.cause &&
            verdict.cause != CAUSE_UNKNOWN_PARAMETER_MESSAGE_DISCARDED) {
            verdict.cause = ruling.cause;
            add_diagnostic(&verdict, code);
        }
        if (ruling.action == DISCARD_PARAMETER) {
            isup_remove_at(message, i);
            tally(circuit, COUNT_PARAMETERS_DISCARDED);
        } else {
            i++;
        }
    }
    if (verdict.cause == CAUSE_UNKNOWN_PARAMETER_MESSAGE_DISCARDED)
        add_diagnostic(&verdict, message->type);
    return verdict;
}

static enum compatibility_action message_action(const struct isup_circuit *circuit,
                                                const struct isup_message *message)
{
    if (passes_regardless(circuit, isup_get(message, ISUP_MCI_END_NODE)))
        return PASS_ON;
    if (isup_get(message, ISUP_MCI_RELEASE_CALL))
        return RELEASE_CALL;
    if (isup_get(message, ISUP_MCI_DISCARD_MESSAGE))
        return DISCARD_MESSAGE;
    if (can_pass_on(circuit))
        return PASS_ON;
    return isup_get(message, ISUP_MCI_DISCARD_IF_NOT_PASSED) ? DISCARD_MESSAGE : RELEASE_CALL;
}

static struct verdict judge_message(const struct isup_circuit *circuit,
                                    const struct isup_message *message)
{
    struct verdict verdict = {DISCARD_MESSAGE, CAUSE_UNKNOWN_MESSAGE, 1, {message->type}};
    const struct isup_parameter *instructions = isup_find(message, ISUP_MESSAGE_COMPATIBILITY);
    if (!instructions || !instructions->length)
        return verdict;
    verdict.action = message_action(circuit, message);
    if (verdict.action == RELEASE_CALL && !has_call(circuit))
        verdict.action = DISCARD_MESSAGE;
    if (verdict.action == PASS_ON ||
        (verdict.action == DISCARD_MESSAGE && !isup_get(message, ISUP_MCI_SEND_NOTIFICATION)))
        verdict.cause = 0;
    return verdict;
}

struct verdict compatibility_judge(struct isup_circuit *circuit, struct isup_message *message)
{
    if (!has_unknown_content(message))
        return (struct verdict){.action = PASS_ON};
    return isup_formats[message->type].name ? judge_parameters(circuit, message)
                                            : judge_message(circuit, message);
}

struct isup_cause verdict_cause(const struct isup_circuit *circuit, const struct verdict *verdict)
{
    return (struct isup_cause){.value = verdict->cause,
                               .location = leg_location(circuit),
                               .diagnostic_length = verdict->diagnostic_length,
                               .diagnostic = verdict->diagnostic};
}

void compatibility_notify(struct isup_circuit *circuit, const struct isup_message *message,
                          const struct verdict *verdict)
{
    if (!verdict->cause || verdict->action == RELEASE_CALL || message->type == ISUP_CFN ||
        message->type == ISUP_FRJ)
        return;
    struct isup_cause cause = verdict_cause(circuit, verdict);
    if (message->type == ISUP_FAR && verdict->action == DISCARD_MESSAGE)
        facility_reject(circuit, message, &cause);
    else
        msdc_send_cause(circuit, ISUP_CFN, &cause);
}
