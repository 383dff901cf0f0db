/*
 * No circuit sticks across both legs. Calls run both ways along one chain,
 *
 *     ISUP west = a ~ b : c ~ d = east ISUP
 *
 * where = is a pairing, : a number route and ~ a TUP link that this test carries, and on which it
 * loses, repeats and forges messages. So every call is interworked twice and crosses a TUP transit.
 * In the end the links are mended and the subscribers hang up; nothing is reset.
 */
#include "isup/codes.h"
#include "test/unit/interworking/office.h"

#include <stdio.h>
#include <string.h>

enum { SEEDS = 48, STEPS = 1500, CIRCUITS = 6, ISUP_WEST = 101, ISUP_EAST = 102 };

/* With our point code 200 on b and d, the ends of a link agree on who controls a circuit. */
#define CHAIN                                                                                      \
    "plugins: {x: {type: exchange, trunks: {"                                                      \
    "west: {dpc: 101, cics: 1-6, paired_with: a}, east: {dpc: 102, cics: 1-6, paired_with: d},"    \
    "a: {protocol: tup, dpc: 110, cics: 1-6, tup: {identities: on-request}},"                      \
    "b: {protocol: tup, dpc: 111, opc: 200, cics: 1-%u},"                                          \
    "c: {protocol: tup, dpc: 112, cics: 1-6, tup: {echo_control: needed}},"                        \
    "d: {protocol: tup, dpc: 113, opc: 200, cics: 1-6}},"                                          \
    "number_routes: [{prefix: '1', from: b, trunks: c}, {prefix: '1', from: c, trunks: b}]}}"

#define BUSY "0c 0200 02 8091"
#define HANG_UP "0c 0200 02 8090"

static const char *const trunks[] = {"a", "b", "c", "d", "west", "east"};

static struct {
    struct random random;
    unsigned faults; /* in a hundred messages */
    bool hanging_up;
} world;

static unsigned pick(unsigned bound)
{
    return random_below(&world.random, bound);
}

#define ANY_OF(table) ((table)[pick(COUNT_OF(table))])

static void from_isup(uint32_t far, unsigned cic, const char *message)
{
    hear((struct party){.point_code = far, .si = SIGSTP_SI_ISUP, .cic = (uint16_t)cic}, message);
}

static void into_tup_trunk(uint32_t far, unsigned cic, const uint8_t *heading, size_t length)
{
    uint8_t data[300] = {0};
    memcpy(data + 1, heading, length);
    rig_receive(office, &(struct sigstp_msu){.opc = far,
                                             .dpc = far % 2 ? 200 : RIG_POINT_CODE,
                                             .si = SIGSTP_SI_TUP,
                                             .sls = (uint8_t)cic,
                                             .length = (uint32_t)(1 + length),
                                             .data = data});
}

static void carry_tup(const struct sigstp_msu *msu)
{
    struct sigstp_msu sent = *msu;
    uint8_t heading[299];
    memcpy(heading, sent.data + 1, sent.length - 1);
    for (unsigned copies = pick(100) < world.faults ? 2 * pick(2) : 1; copies; copies--)
        into_tup_trunk(sent.dpc ^ 1, sent.sls, heading, sent.length - 1);
}

static void be_a_softswitch(const struct sigstp_msu *msu)
{
    static const char *const outcomes[] = {I_ACM, I_ACM, "07 0600 00", BUSY, "03 0900 00"};
    uint32_t far = msu->dpc;
    unsigned cic = msu->data[0];
    char gra[32];
    if (pick(100) < world.faults)
        return;
    switch (msu->data[2]) {
    case ISUP_IAM:
    case ISUP_INF:
        from_isup(far, cic, world.hanging_up ? BUSY : ANY_OF(outcomes));
        break;
    case ISUP_REL:
    case ISUP_RSC:
        from_isup(far, cic, I_RLC);
        break;
    case ISUP_INR:
        from_isup(far, cic, "04 0100 00");
        break;
    case ISUP_GRS:
        snprintf(gra, sizeof gra, "29 01 02 %02x 00", msu->data[5]);
        from_isup(far, cic, gra);
        break;
    default:
        break;
    }
}

/* False if fewer were waiting. */
static bool serve(unsigned count)
{
    struct sigstp_msu msu;
    for (; count && rig_next(office, &msu); count--)
        (msu.si == SIGSTP_SI_TUP ? carry_tup : be_a_softswitch)(&msu);
    return !count;
}

static void command(const char *verb, const char *trunk, unsigned first, unsigned last)
{
    char line[64];
    snprintf(line, sizeof line, "circuit %s %s %u-%u", verb, trunk, first, last);
    json_decref(rig_verb(office, line));
}

static void take_step(void)
{
    static const char *const calls[] = {I_IAM, I_IAM, ISUP_IAM_WITH(PLAIN, "0a 04 8317 4305"),
                                        ISUP_IAM_OF("04 2001 0a 03"), ISUP_IAM_OF("08 2001 0d 02")};
    static const char *const events[] = {I_ANM,
                                         I_ANM,
                                         I_ANM,
                                         I_SUS,
                                         I_RES,
                                         I_FOT,
                                         "05 01",
                                         "05 01",
                                         "05 00",
                                         "11",
                                         "02 0200 02 8003",
                                         HANG_UP,
                                         HANG_UP,
                                         I_RSC};
    static const char *const verbs[] = {"block",   "unblock", "unblock", "unblock", "fail",
                                        "restore", "restore", "restore", "reset"};
    static const uint32_t pauses[] = {100, 100, 2000, 2000, 11000, 26000, 200000};
    unsigned cic = 1 + pick(CIRCUITS), roll = pick(200);
    if (roll < 110) {
        serve(1 + pick(8));
    } else if (roll < 135) {
        from_isup(ISUP_WEST + pick(2), cic, ANY_OF(calls));
    } else if (roll < 188) {
        from_isup(ISUP_WEST + pick(2), cic, ANY_OF(events));
    } else if (roll < 193) {
        uint8_t forged[8];
        for (size_t i = 0; i < sizeof forged; i++)
            forged[i] = (uint8_t)(i ? pick(256) : pick(8) << 4 | (1 + pick(7)));
        into_tup_trunk(110 + pick(4), cic, forged, sizeof forged);
    } else if (roll < 195) {
        const char *verb = ANY_OF(verbs);
        const char *trunk = trunks[pick(4)];
        command(verb, trunk, cic, cic + pick(3));
    } else if (roll < 199) {
        rig_advance(office, ANY_OF(pauses));
    } else {
        assert_true(rig_reload(office, CHAIN, CIRCUITS - pick(2)));
    }
}

static void let_time_pass(unsigned minutes)
{
    for (unsigned step = 0; step < minutes * 20; step++) {
        assert_false(serve(100000));
        rig_advance(office, 3000);
    }
}

/* A forged RLG on both its sides can leave an answered call with no subscriber at all. */
static void hang_up(void)
{
    json_t *calls = rig_verb(office, "show calls"), *row;
    size_t i;
    json_array_foreach(calls, i, row) {
        assert_string_equal(json_string_value(json_object_get(row, "state")), "answered");
        const char *trunk = json_string_value(json_object_get(row, "in_trunk"));
        unsigned cic = (unsigned)json_integer_value(json_object_get(row, "in_cic"));
        if (trunk[1])
            from_isup(trunk[0] == 'w' ? ISUP_WEST : ISUP_EAST, cic, HANG_UP);
        else
            into_tup_trunk(110 + (uint32_t)(trunk[0] - 'a'), cic, (const uint8_t[]){0x46}, 1);
    }
    json_decref(calls);
}

static void settle(void)
{
    world.faults = 0;
    world.hanging_up = true;
    assert_true(rig_reload(office, CHAIN, CIRCUITS));
    let_time_pass(16);
    hang_up();
    for (size_t i = 0; i < 4; i++) {
        command("unblock", trunks[i], 1, CIRCUITS);
        command("restore", trunks[i], 1, CIRCUITS);
    }
    let_time_pass(10);
}

TEST(every_circuit_ends_idle_and_no_timer_is_left)
{
    uint64_t answered = 0;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        world.random = (struct random){seed};
        world.faults = seed % 3 * 4;
        world.hanging_up = false;
        office = rig_start(CHAIN, CIRCUITS);
        for (unsigned step = 0; step < STEPS; step++)
            take_step();
        settle();

        for (size_t i = 0; i < COUNT_OF(trunks); i++) {
            char instance[16];
            snprintf(instance, sizeof instance, "x/%s", trunks[i]);
            if (rig_counter(office, instance, "circuits:idle") != CIRCUITS)
                fail_msg("seed %u: %s", seed, json_dumps(rig_verb(office, "show grid"), 0));
        }
        assert_int_equal(rig_counter(office, "x", "calls_active"), 0);
        assert_int_equal(office->timers.running, 0);
        answered += rig_counter(office, "x/west", "calls_answered:incoming");
        rig_stop(office);
    }
    assert_true(answered >= SEEDS);
}

RUN_TESTS(cmocka_unit_test(every_circuit_ends_idle_and_no_timer_is_left))
