/* Continuity Check Incoming and Outgoing (CCI, CCO): Q.764 Figures H.25 and H.26, Q.724 7. */
#include "isup/blocks.h"

enum { CHECK_IDLE, LOOPED, WAIT_TONE };

static void connect_loop(void *owner, const void *argument UNUSED)
{
    circuit_request_media(owner, CIRCUIT_LOOP);
}

static void remove_loop(void *owner, const void *argument UNUSED)
{
    circuit_request_media(owner, CIRCUIT_REMOVE_LOOP);
}

static const struct transition cci[] = {
    {CHECK_IDLE, START, LOOPED, connect_loop},
    {LOOPED, STOP, CHECK_IDLE, remove_loop},
};

void cci_event(struct isup_circuit *circuit, uint8_t event)
{
    fsm_dispatch(&(struct fsm)FSM_OF(cci), &circuit->cci, event, circuit, NULL);
}

static void send_tone(void *owner, const void *argument UNUSED)
{
    start_timer(owner, ISUP_T24);
    circuit_request_media(owner, CIRCUIT_CHECK_TONE);
}

static void remove_tone(void *owner, const void *argument UNUSED)
{
    stop_timers(owner, TIMER_BIT(T24));
    circuit_request_media(owner, CIRCUIT_REMOVE_TONE);
}

static void conclude(struct isup_circuit *circuit, bool passed)
{
    remove_tone(circuit, NULL);
    circuit->check_outcome = passed ? LAST_CHECK_PASSED : LAST_CHECK_FAILED;
    if (!passed)
        tally(circuit, COUNT_CONTINUITY_FAILURES);
    if (has_call(circuit))
        cpco_check_done(circuit, passed);
    else
        crcs_event(circuit, passed ? CHECK_PASSED : CHECK_FAILED);
}

static void pass(void *owner, const void *argument UNUSED)
{
    conclude(owner, true);
}

static void fail(void *owner, const void *argument UNUSED)
{
    conclude(owner, false);
}

/* Whoever has the transceiver sees the tone come and go, so the figure's two waits are one. */
static const struct transition cco[] = {
    {CHECK_IDLE, START, WAIT_TONE, send_tone},   {WAIT_TONE, CHECK_PASSED, CHECK_IDLE, pass},
    {WAIT_TONE, CHECK_FAILED, CHECK_IDLE, fail}, {WAIT_TONE, EXPIRY(T24), CHECK_IDLE, fail},
    {WAIT_TONE, STOP, CHECK_IDLE, remove_tone},
};

void cco_event(struct isup_circuit *circuit, uint8_t event)
{
    fsm_dispatch(&(struct fsm)FSM_OF(cco), &circuit->cco, event, circuit, NULL);
}

void isup_check_result(struct circuit *circuit, bool passed)
{
    cco_event(isup_circuit_of(circuit), passed ? CHECK_PASSED : CHECK_FAILED);
}
