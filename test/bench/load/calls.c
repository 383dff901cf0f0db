/*
 * Answered calls through the exchange. Peer 0 calls in ISUP from the point codes 1024 and up, a
 * trunk each, on circuits in a random order; peer 1 answers at 2048 and up. The oldest call is
 * released when more are up than were asked for. Any message but the one that is due is a failure.
 */
#include "base/macros.h"
#include "base/memory.h"
#include "test/bench/load/call_messages.h"
#include "test/bench/load/meter.h"
#include "test/bench/load/peers.h"

#include <err.h>
#include <math.h>
#include <stdlib.h>

enum { CALLER, CALLED };
static const uint32_t first_point_code[] = {[CALLER] = 1024, [CALLED] = 2048};

/* One for each of the caller's circuits. */
struct call {
    uint64_t sent_at_ns;
    uint32_t far_circuit;
    uint8_t due; /* a bit for each step that may come */
};

/* Circuits, first in and first out. */
struct queue {
    uint32_t *circuits;
    size_t first;
    size_t count;
};

static struct {
    const struct load_settings *settings;
    struct timer_queue *timers;
    uint32_t circuit_count;
    struct call *calls;
    struct call **by_far_circuit;
    struct queue idle;
    struct queue up;
    bool full; /* as many calls have been up as were asked for */
    struct timer arrivals;
    uint64_t next_arrival_ns;
} load;

static void push(struct queue *queue, uint32_t circuit)
{
    queue->circuits[(queue->first + queue->count++) % load.circuit_count] = circuit;
}

static uint32_t pop(struct queue *queue)
{
    queue->count--;
    return queue->circuits[queue->first++ % load.circuit_count];
}

static uint32_t circuit_of(const struct call *call)
{
    return (uint32_t)(call - load.calls);
}

static void send_step(struct call *call, unsigned peer, enum call_step step)
{
    uint32_t circuit = peer == CALLER ? circuit_of(call) : call->far_circuit;
    uint32_t trunk = circuit / load.settings->cics;
    struct call_message message = {step, first_point_code[peer] + trunk,
                                   (uint16_t)(circuit % load.settings->cics),
                                   (uint64_t)trunk * CALLS_IN_A_PREFIX + circuit};
    call_message_send(peer, peer == CALLED && load.settings->workload == WORKLOAD_TUP_CALLS,
                      &message);
    if (load.settings->call_rate)
        call->sent_at_ns = meter_clock_ns();
    if (step != STEP_RELEASE_COMPLETE)
        call->due = (uint8_t)(1 << step);
}

static void start_call(void)
{
    if (!load.idle.count)
        errx(1, "every circuit is busy: the target does not keep up");
    send_step(&load.calls[pop(&load.idle)], CALLER, STEP_SETUP);
}

static void release_oldest(void)
{
    struct call *call = &load.calls[pop(&load.up)];
    send_step(call, CALLER, STEP_RELEASE);
    call->due |= 1 << STEP_RELEASE_COMPLETE;
}

/* Poisson arrivals, whatever the target does with them. */
static void offer_calls(struct timer *timer)
{
    if (meter_is_over()) {
        start_call(); /* its end sets off the clearing of those that are up */
        return;
    }
    for (uint64_t now = meter_clock_ns(); load.next_arrival_ns <= now;) {
        start_call();
        load.next_arrival_ns += (uint64_t)(-log(1 - drand48()) * 1e9 / load.settings->call_rate);
    }
    timer_start(load.timers, timer, 1, offer_calls);
}

static void answered(const struct call *call)
{
    push(&load.up, circuit_of(call));
    if (!load.full && load.up.count > load.settings->calls_up) {
        load.full = true;
        meter_start();
        load.next_arrival_ns = meter_clock_ns();
        if (load.settings->call_rate)
            offer_calls(&load.arrivals);
    }
    if (load.full)
        release_oldest();
    else
        start_call();
}

static void cleared(const struct call *call)
{
    push(&load.idle, circuit_of(call));
    if (!meter_is_over()) {
        if (!load.settings->call_rate)
            start_call();
    } else if (load.up.count) {
        release_oldest();
    } else if (load.idle.count == load.circuit_count && !timer_running(&load.arrivals)) {
        meter_finish();
    }
}

/* NULL if the message fits no call. */
static struct call *find_call(unsigned peer, const struct call_message *message)
{
    uint32_t trunk = message->point_code - first_point_code[peer];
    bool forward = message->step == STEP_SETUP || message->step == STEP_RELEASE;
    if (trunk >= load.settings->trunk_pairs || message->cic >= load.settings->cics ||
        forward != (peer == CALLED))
        return NULL;
    uint32_t circuit = trunk * load.settings->cics + message->cic;
    if (peer == CALLER)
        return &load.calls[circuit];
    if (message->step != STEP_SETUP)
        return load.by_far_circuit[circuit];

    uint64_t calling_circuit = message->called % CALLS_IN_A_PREFIX;
    if (calling_circuit >= load.circuit_count || load.by_far_circuit[circuit])
        return NULL;
    load.calls[calling_circuit].far_circuit = circuit;
    return load.by_far_circuit[circuit] = &load.calls[calling_circuit];
}

static void received(unsigned peer, const struct sigstp_msu *msu)
{
    struct call_message message = call_message_read(msu);
    struct call *call = find_call(peer, &message);
    if (!call || !(call->due >> message.step & 1))
        errx(1, "a message that was not due came to point code %u, CIC %u", message.point_code,
             message.cic);
    call->due &= (uint8_t) ~(1 << message.step);
    meter_count();
    if (load.settings->call_rate && message.step <= STEP_ANSWER)
        meter_note_delay(message.step == STEP_SETUP ? DELAY_IAM : DELAY_SIMPLE, call->sent_at_ns);

    if (message.step == STEP_SETUP) {
        send_step(call, CALLED, STEP_ADDRESS_COMPLETE);
    } else if (message.step == STEP_ADDRESS_COMPLETE) {
        send_step(call, CALLED, STEP_ANSWER);
    } else if (message.step == STEP_ANSWER) {
        answered(call);
    } else {
        if (message.step == STEP_RELEASE) {
            load.by_far_circuit[call->far_circuit] = NULL;
            send_step(call, CALLED, STEP_RELEASE_COMPLETE);
        }
        if (!call->due)
            cleared(call);
    }
}

static void shuffle_idle_circuits(void)
{
    uint32_t *circuits = load.idle.circuits;
    for (uint32_t i = 0; i < load.circuit_count; i++) {
        uint32_t other = (uint32_t)lrand48() % (i + 1);
        circuits[i] = circuits[other];
        circuits[other] = i;
    }
    load.idle.count = load.circuit_count;
}

static void start(const struct load_settings *settings, struct loop *loop)
{
    load.settings = settings;
    load.timers = loop_timers(loop);
    load.circuit_count = settings->trunk_pairs * settings->cics;
    load.calls = allocate_array(load.circuit_count, sizeof *load.calls);
    load.by_far_circuit = allocate_array(load.circuit_count, sizeof(struct call *));
    load.idle.circuits = allocate_array(load.circuit_count, sizeof(uint32_t));
    load.up.circuits = allocate_array(load.circuit_count, sizeof(uint32_t));
    shuffle_idle_circuits();
    meter_init(settings, loop);
    for (uint32_t i = 0; i < settings->window; i++)
        start_call();
}

const struct workload call_workload = {start, received};
