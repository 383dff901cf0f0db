/* Call Processing Control Incoming (CPCI): Q.764 Figures H.7 and H.21, as far as answer. */
#include "base/memory.h"
#include "isup/blocks.h"

#include <stdlib.h>

#define ADDRESS_TIMERS (TIMER_BIT(T10) | TIMER_BIT(T11) | TIMER_BIT(T35))

static void time_address(struct isup_circuit *circuit)
{
    static const enum isup_timer timers[] = {
        [CIRCUIT_WAIT_DIGITS] = ISUP_T35,
        [CIRCUIT_WAIT_LAST_DIGIT] = ISUP_T10,
        [CIRCUIT_WAIT_OWN_ACM] = ISUP_T11,
    };
    stop_timers(circuit, ADDRESS_TIMERS);
    if (circuit->call.wait != CIRCUIT_WAIT_UNTIMED)
        start_timer(circuit, timers[circuit->call.wait]);
    else if (trunk_of(circuit)->own_acm)
        start_timer(circuit, ISUP_T11);
}

void isup_wait(struct circuit *circuit, enum circuit_wait wait)
{
    struct isup_circuit *isup = isup_circuit_of(circuit);
    const struct isup_call *call = &isup->call;
    if (call->outgoing || (call->state != WAIT_CONTINUITY && call->state != WAIT_ACM))
        return;
    isup->call.wait = wait;
    time_address(isup);
}

static void offer_call(void *owner, const void *iam)
{
    time_address(owner);
    echo_incoming_call(owner, iam);
    leg_indicate(owner, ISUP_SETUP, iam);
}

static void offer_call_with_check(void *owner, const void *iam)
{
    start_timer(owner, ISUP_T8);
    if (isup_get(iam, ISUP_NCI_CONTINUITY_CHECK) == ISUP_CHECK_THIS_CIRCUIT)
        cci_event(owner, START);
    offer_call(owner, iam);
}

static void got_digits(void *owner, const void *sam)
{
    struct isup_number digits;
    if (!isup_get_number(sam, ISUP_SUBSEQUENT_NUMBER, &digits)) {
        tally(owner, DISCARDED_MALFORMED);
        return;
    }
    time_address(owner);
    cpc_indicate(owner, sam);
}

/* 2.1.8: none of these may go before the COT has come, even if the next exchange did not wait. */
enum { HELD_COMPLETE, HELD_PROGRESS, HELD_ANSWER, HELD_KINDS };

struct held_messages {
    struct stored_message *latest[HELD_KINDS];
};

static void hold(void *owner, const void *argument)
{
    struct isup_circuit *circuit = owner;
    const struct isup_message *message = argument;
    size_t kind = message->type == ISUP_ACM   ? HELD_COMPLETE
                  : message->type == ISUP_CPG ? HELD_PROGRESS
                                              : HELD_ANSWER;
    if (!circuit->held)
        circuit->held = allocate(sizeof *circuit->held);
    free(circuit->held->latest[kind]);
    circuit->held->latest[kind] = store_message(message);
}

void cpci_forget_held(struct isup_circuit *circuit)
{
    for (size_t kind = 0; circuit->held && kind < HELD_KINDS; kind++)
        free(circuit->held->latest[kind]);
    free(circuit->held);
    circuit->held = NULL;
}

static void send_held(struct isup_circuit *circuit)
{
    for (size_t kind = 0; circuit->held && kind < HELD_KINDS; kind++) {
        const struct stored_message *stored = circuit->held->latest[kind];
        struct isup_message message;
        if (stored && isup_decode(&message, stored->octets, stored->length) == ISUP_WELL_FORMED)
            isup_send(&circuit->base, &message);
    }
    cpci_forget_held(circuit);
}

static void continuity_proved(void *owner, const void *cot)
{
    stop_timers(owner, TIMER_BIT(T8));
    cci_event(owner, STOP);
    send_held(owner);
    cpc_indicate(owner, cot);
}

static void continuity_failed(void *owner, const void *cot UNUSED)
{
    struct isup_circuit *circuit = owner;
    void *caller = release_detach(circuit);
    release_idle(circuit);
    crcr_event(circuit, CALL_CHECK_FAILED);
    release_tell(circuit, caller, ISUP_CONTINUITY_FAILED, 0);
}

static void no_continuity(void *owner, const void *argument UNUSED)
{
    release_on_expiry(owner, CAUSE_TEMPORARY_FAILURE);
}

static void too_few_digits(void *owner, const void *argument UNUSED)
{
    release_on_expiry(owner, CAUSE_ADDRESS_INCOMPLETE);
}

static void digits_ended(void *owner, const void *argument UNUSED)
{
    struct isup_circuit *circuit = owner;
    circuit->call.wait = CIRCUIT_WAIT_UNTIMED;
    leg_indicate(circuit, ISUP_DIGITS_ENDED, NULL);
}

static void wait_again(void *owner, const void *argument UNUSED)
{
    time_address(owner);
}

/* ACM, CON, or an ANM that has to be a CON because nothing went before it. */
static void send_first_backward(void *owner, const void *argument)
{
    struct isup_message message;
    isup_copy(&message, argument);
    if (message.type == ISUP_ANM) {
        message.type = ISUP_CON;
        isup_edit(&message, ISUP_BACKWARD_INDICATORS, 2);
    }
    stop_timers(owner, ADDRESS_TIMERS);
    echo_first_backward(owner, &message);
    uus_answer(owner, &message);
    ssc_send(owner, &message);
}

/* 2.1.4.8: nothing is known of the called party yet, and the way ahead need not be ISUP. */
static void send_own_acm(void *owner, const void *argument UNUSED)
{
    struct isup_message acm;
    isup_start(&acm, ISUP_ACM, 0);
    isup_put(&acm, ISUP_BCI_INTERWORKING, true);
    send_first_backward(owner, &acm);
}

static void send_acm_as_progress(void *owner, const void *acm)
{
    enum { SUBSCRIBER_FREE = 1 };
    struct isup_message cpg;
    isup_copy(&cpg, acm);
    cpg.type = ISUP_CPG;
    bool alerting = isup_get(acm, ISUP_BCI_CALLED_STATUS) == SUBSCRIBER_FREE;
    isup_put(&cpg, ISUP_EVENT_INDICATOR, alerting ? ISUP_PROGRESS_ALERTING : ISUP_PROGRESS_GENERAL);
    ssc_send(owner, &cpg);
}

static void send_con_as_answer(void *owner, const void *con)
{
    struct isup_message anm;
    isup_copy(&anm, con);
    anm.type = ISUP_ANM;
    ssc_send(owner, &anm);
}

static const struct transition incoming_call[] = {
    {WAIT_ACM, START, WAIT_ACM, offer_call},
    {WAIT_ACM, SEND(ACM), WAIT_ANM, send_first_backward},
    {WAIT_ANM, SEND(ANM), ANSWERED, cpc_send},
    {WAIT_ACM, SEND(CON), ANSWERED, send_first_backward},
    {WAIT_ACM, SEND(ANM), ANSWERED, send_first_backward},
    {WAIT_ACM, SEND(CPG), WAIT_ACM, cpc_send}, /* 2.1.5 of the Blue Book */
    {WAIT_ACM, GOT(SAM), WAIT_ACM, got_digits},
    {WAIT_ACM, EXPIRY(T35), SAME_STATE, too_few_digits},
    {WAIT_ACM, EXPIRY(T10), WAIT_ACM, digits_ended},
    {WAIT_ACM, EXPIRY(T11), WAIT_ANM, send_own_acm},

    {WAIT_ACM, WITH_CHECK, WAIT_CONTINUITY, offer_call_with_check},
    {WAIT_CONTINUITY, GOT(COT), WAIT_ACM, continuity_proved},
    {WAIT_CONTINUITY, CHECK_FAILED, SAME_STATE, continuity_failed},
    {WAIT_CONTINUITY, GOT(SAM), WAIT_CONTINUITY, got_digits},
    {WAIT_CONTINUITY, SEND(ACM), WAIT_CONTINUITY, hold},
    {WAIT_CONTINUITY, SEND(CPG), WAIT_CONTINUITY, hold},
    {WAIT_CONTINUITY, SEND(CON), WAIT_CONTINUITY, hold},
    {WAIT_CONTINUITY, SEND(ANM), WAIT_CONTINUITY, hold},
    {WAIT_CONTINUITY, EXPIRY(T8), SAME_STATE, no_continuity},
    {WAIT_CONTINUITY, EXPIRY(T35), SAME_STATE, too_few_digits},
    {WAIT_CONTINUITY, EXPIRY(T10), WAIT_CONTINUITY, digits_ended},
    {WAIT_CONTINUITY, EXPIRY(T11), WAIT_CONTINUITY, wait_again},

    {WAIT_ANM, SEND(ACM), WAIT_ANM, send_acm_as_progress},
    {WAIT_ANM, SEND(CON), ANSWERED, send_con_as_answer},
    {WAIT_ANM, GOT(FOT), SAME_STATE, cpc_indicate},
    {ANSWERED, GOT(FOT), SAME_STATE, cpc_indicate},
    {SUSPENDED, GOT(FOT), SAME_STATE, cpc_indicate},
};

const struct fsm cpci_fsm = FSM_OF(incoming_call);
