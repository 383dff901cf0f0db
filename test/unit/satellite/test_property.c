/*
 * Two scripted exchanges, a node in role isc for each, and two in role scm, joined by queues that
 * deliver at random. Calls, failures and resets follow at random. Afterwards nothing may be left,
 * with no reset to tidy up.
 */
#include "test/unit/satellite/messages.h"

#include <stdio.h>
#include <string.h>

enum { CIRCUITS = 6, SEEDS = 60, STEPS = 2500 };
enum call { IDLE, CALLING, CALLED, ANSWERED, RELEASING };

/* One end of the satellite hop. */
static struct end {
    uint32_t isc;
    uint32_t scm;
    struct rig *node;
    struct rig *manager;
    enum call calls[CIRCUITS + 1];
    bool blocked[CIRCUITS + 1];
    struct msu_queue from_exchange, to_exchange, from_scm, to_scm, from_far;
} ends[2];

static struct random chance;
static uint64_t answered;

static struct end *other(const struct end *end)
{
    return &ends[end == ends];
}

static void say(struct end *end, unsigned cic, const char *message)
{
    char text[128];
    snprintf(text, sizeof text, "%02x00%s", cic, message);
    struct octets octets = hex(text);
    struct sigstp_msu msu = {end->isc, other(end)->isc, SIGSTP_SI_ISUP,
                             .length = (uint32_t)octets.length, .data = octets.bytes};
    assert_true(msu_queue_push(&end->from_exchange, &msu));
}

static void hear_group(struct end *end, const struct sigstp_msu *msu)
{
    bool blocks = msu->data[2] == 0x18;
    for (unsigned i = 0; i <= msu->data[6]; i++) {
        if (!(msu->data[7] >> i & 1))
            continue;
        end->blocked[msu->data[0] + i] = blocks;
        if (blocks)
            end->calls[msu->data[0] + i] = IDLE;
    }
    char ack[32];
    snprintf(ack, sizeof ack, " %s 01 01 02 %02x %02x", blocks ? "1a" : "1b", msu->data[6],
             msu->data[7]);
    say(end, msu->data[0], ack);
}

static void hear(struct end *end, const struct sigstp_msu *msu)
{
    unsigned cic = msu->data[0];
    enum call *call = &end->calls[cic];
    bool controls = (end->isc > other(end)->isc) == (cic % 2 == 0);
    uint8_t type = msu->data[2];
    if (type == 0x01 && (*call == IDLE || (*call == CALLING && !controls))) {
        *call = CALLED;
    } else if (type == 0x09 && *call == CALLING) {
        *call = ANSWERED;
        answered++;
    } else if (type == 0x0c || type == 0x12) {
        *call = *call == RELEASING ? RELEASING : IDLE;
        end->blocked[cic] &= type != 0x12;
        say(end, cic, RLC);
    } else if (type == 0x10 && *call == RELEASING) {
        *call = IDLE;
    } else if (type == 0x18 || type == 0x19) {
        hear_group(end, msu);
    }
}

static void collect(struct end *end)
{
    struct sigstp_msu msu;
    while (rig_next(end->node, &msu)) {
        struct msu_queue *queue = msu.dpc == end->scm ? &end->to_scm : &other(end)->from_far;
        assert_true(msu_queue_push(msu.dpc == end->isc ? &end->to_exchange : queue, &msu));
    }
    while (rig_next(end->manager, &msu))
        assert_true(msu_queue_push(&end->from_scm, &msu));
}

static bool deliver(struct end *end, unsigned which)
{
    struct msu_queue *queues[] = {&end->to_exchange, &end->to_scm, &end->from_exchange,
                                  &end->from_scm, &end->from_far};
    struct sigstp_msu msu;
    if (!msu_queue_pop(queues[which], &msu))
        return false;
    if (which == 0)
        hear(end, &msu);
    else
        rig_receive(which == 1 ? end->manager : end->node, &msu);
    collect(end);
    return true;
}

static void advance(time_ms elapsed)
{
    for (struct end *end = ends; end < ends + 2; end++) {
        rig_advance(end->node, elapsed);
        rig_advance(end->manager, elapsed);
        collect(end);
    }
}

static void order(struct end *end, const char *verb, unsigned first, unsigned last)
{
    char line[80];
    snprintf(line, sizeof line, "satellite %s %u %u-%u", verb, other(end)->isc, first, last);
    json_decref(rig_verb(end->manager, line));
}

static void use_circuit(struct end *end, unsigned cic)
{
    enum call *call = &end->calls[cic];
    if (*call == IDLE && !end->blocked[cic]) {
        *call = CALLING;
        say(end, cic, random_below(&chance, 8) ? IAM : IAM_WITH("080104"));
    } else if (*call == CALLING && random_below(&chance, 4)) {
        say(end, cic, random_below(&chance, 2) ? SAM : COT_PASSED);
    } else if (*call == CALLED) {
        *call = ANSWERED;
        say(end, cic, ANM);
    } else if (*call != IDLE) {
        *call = RELEASING;
        say(end, cic, REL);
    }
}

static void act(struct end *end)
{
    unsigned cic = 1 + random_below(&chance, CIRCUITS);
    unsigned choice = random_below(&chance, 1000);
    if (choice < 860) {
        deliver(end, choice % 5);
    } else if (choice < 950) {
        use_circuit(end, cic);
    } else if (choice < 975) {
        advance(random_below(&chance, 400));
    } else if (choice < 980) {
        end->calls[cic] = RELEASING;
        end->blocked[cic] = false;
        say(end, cic, RSC);
    } else if (choice < 985) {
        order(end, "release", cic, cic);
    } else if (choice < 987) {
        order(end, "out-of-service", cic, cic + 1);
    } else if (choice < 994) {
        order(end, "in-service", 1, CIRCUITS);
    } else {
        rig_set_reachable(end->node, end->scm, choice > 994);
    }
    collect(end);
}

static void settle(void)
{
    for (bool moved = true; moved;) {
        moved = false;
        for (unsigned which = 0; which < 10; which++)
            moved |= deliver(&ends[which % 2], which / 2);
    }
}

static void wind_down(void)
{
    for (struct end *end = ends; end < ends + 2; end++) {
        rig_set_reachable(end->node, end->scm, true);
        order(end, "in-service", 1, CIRCUITS);
        collect(end);
    }
    settle();
    /* Each exchange hangs up, and repeats its REL as its T1 would. */
    for (unsigned round = 0; round < 3; round++) {
        for (unsigned index = 0; index < 2 * CIRCUITS; index++) {
            struct end *end = &ends[index % 2];
            unsigned cic = 1 + index / 2;
            if (end->calls[cic] != IDLE) {
                end->calls[cic] = RELEASING;
                say(end, cic, REL);
            }
        }
        settle();
        advance(15000);
        settle();
    }
}

static void start(struct end *end, uint32_t isc, uint32_t remote, uint32_t scm)
{
    static const struct msu_queue empty = {.octets.limit = 1 << 20};
    static const char plugin[] = "plugins: {s: {type: satellite, role: %s, isc: %u, scm: %u,"
                                 " circuits: {remote_isc: %u, cics: 1-%d} %s}}";
    *end = (struct end){isc, scm, rig_start(plugin, "isc", isc, scm, remote, CIRCUITS, ""),
                        .manager =
                            rig_start(plugin, "scm", isc, scm, remote, CIRCUITS, ", channels: 3")};
    end->from_exchange = end->to_exchange = end->from_scm = end->to_scm = end->from_far = empty;
}

static void check_and_stop(struct end *end, unsigned seed)
{
    struct rig *rigs[] = {end->node, end->manager};
    for (size_t i = 0; i < COUNT_OF(rigs); i++) {
        json_t *busy = rig_verb(rigs[i], "show channels");
        if (json_array_size(busy))
            fail_msg("seed %u left %s", seed, json_dumps(busy, 0));
        json_decref(busy);
        const char *name = end == ends ? "s/0-12-5:0-12-6" : "s/0-12-6:0-12-5";
        assert_int_equal(rig_counter(rigs[i], name, "channels_in_use"), 0);
        assert_int_equal(rig_counter(rigs[i], name, "calls_waiting"), 0);
        rig_advance(rigs[i], 3600000);
        assert_int_equal(rigs[i]->timers.running, 0);
        finish(rigs[i]);
    }
    for (unsigned cic = 1; cic <= CIRCUITS; cic++) {
        if (end->calls[cic] != IDLE || end->blocked[cic])
            fail_msg("seed %u left circuit %u of exchange %u in use", seed, cic, end->isc);
    }
    struct msu_queue *queues[] = {&end->to_exchange, &end->to_scm, &end->from_exchange,
                                  &end->from_scm, &end->from_far};
    for (size_t i = 0; i < COUNT_OF(queues); i++)
        msu_queue_release(queues[i]);
}

TEST(no_channel_is_leaked_and_no_iam_is_held)
{
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        chance = (struct random){seed};
        start(&ends[0], NEAR, FAR, SCM);
        start(&ends[1], FAR, NEAR, SCM + 1);
        for (unsigned step = 0; step < STEPS; step++)
            act(&ends[random_below(&chance, 2)]);
        wind_down();
        check_and_stop(&ends[0], seed);
        check_and_stop(&ends[1], seed);
    }
    assert_true(answered > SEEDS);
}

RUN_TESTS(cmocka_unit_test(no_channel_is_leaked_and_no_iam_is_held))
