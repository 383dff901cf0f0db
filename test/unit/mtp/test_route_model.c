/*
 * Random changes, against a model that keeps every fact by point code and searches them all. What
 * a listener has been told must equal the model too.
 */
#include "mtp/status.h"
#include "mtp/transfer.h"
#include "test/support/unit.h"

#include <string.h>

enum { BITS = 6, CODES = 1 << BITS, EXITS = 4, OWN = 9000, NO_ROUTE = 0xff };

static struct mtp_exit exits[EXITS];
static struct key_settings keys[CODES];
static enum mtp_state told[CODES];

static struct {
    uint8_t priority[EXITS][BITS + 1][CODES]; /* by wild bits and first point code */
    enum mtp_state reported[EXITS][CODES];
    struct mtp_exit *key[CODES];
} model;

static void listen_to(struct mtp_exit *exit, const struct mtp_change *changes, size_t count)
{
    for (size_t i = 0; exit == exits && i < count; i++) {
        for (uint32_t code = 0; code < CODES; code++) {
            if (!prefix_contains(changes[i].prefix, code))
                continue;
            assert_int_equal(changes[i].was, told[code]);
            told[code] = changes[i].is;
        }
    }
}

static enum mtp_state state_via(size_t exit, uint32_t code)
{
    return exits[exit].available ? model.reported[exit][code] : MTP_UNAVAILABLE;
}

/* The exits that may be chosen, as bits. */
static unsigned expected_exits(uint32_t code, enum mtp_state *state)
{
    if (model.key[code] && (*state = state_via((size_t)(model.key[code] - exits), code)))
        return 1U << (model.key[code] - exits);
    unsigned best = 0;
    unsigned best_rank = ~0U;
    bool has_routes = false;
    *state = MTP_UNAVAILABLE;
    for (unsigned wild = 0; wild <= (model.key[code] ? 0 : BITS) && !has_routes; wild++) {
        for (size_t exit = 0; exit < EXITS; exit++) {
            unsigned priority = model.priority[exit][wild][code >> wild << wild];
            unsigned rank = 2 * priority + (state_via(exit, code) == MTP_RESTRICTED);
            has_routes |= priority != NO_ROUTE;
            if (priority == NO_ROUTE || !state_via(exit, code) || rank > best_rank)
                continue;
            best = (rank < best_rank ? 0 : best) | 1U << exit;
            best_rank = rank;
            *state = state_via(exit, code);
        }
    }
    return best;
}

static void report(size_t exit, struct sigstp_prefix prefix, enum mtp_state state)
{
    for (uint32_t code = 0; code < CODES; code++) {
        if (prefix_contains(prefix, code))
            model.reported[exit][code] = state;
    }
}

static void clear_routing(size_t exit)
{
    memset(model.priority[exit], NO_ROUTE, sizeof model.priority[exit]);
    for (uint32_t code = 0; code < CODES; code++) {
        if (model.key[code] == &exits[exit])
            model.key[code] = NULL;
    }
}

static void change_something(struct random *random)
{
    size_t exit = random_below(random, EXITS);
    uint32_t code = random_below(random, CODES);
    uint8_t wild = (uint8_t)(random_below(random, 2) * random_below(random, BITS + 1));
    struct sigstp_prefix prefix = {code >> wild << wild, wild};
    uint32_t small = random_below(random, 3);
    uint32_t choice = random_below(random, 40);
    if (choice < 12) {
        uint8_t *priority = &model.priority[exit][wild][prefix.point_code];
        *priority = (uint8_t)MIN_OF(*priority, small);
        assert_true(mtp_add_route(&exits[exit], prefix, small));
    } else if (choice < 26) {
        report(exit, prefix, small);
        mtp_report(&exits[exit], prefix, small);
    } else if (choice < 34) {
        mtp_set_available(&exits[exit], small != 0);
    } else if (choice < 37 && !model.key[code]) {
        model.key[code] = &exits[exit];
        keys[code].dpc = code;
        mtp_add_key(&exits[exit], &keys[code]);
    } else if (choice == 38) {
        report(exit, (struct sigstp_prefix){0, BITS}, MTP_AVAILABLE);
        mtp_forget_reports(&exits[exit]);
    } else {
        clear_routing(exit);
        mtp_clear_routing(&exits[exit]);
    }
}

static void compare_with_model(struct mtp_network *network)
{
    for (uint32_t code = 0; code < CODES; code++) {
        enum mtp_state state;
        unsigned expected = expected_exits(code, &state);
        unsigned chosen = 0;
        for (uint8_t sls = 0; sls < 16; sls++) {
            struct sigstp_msu msu = {.dpc = code, .sls = sls};
            const struct mtp_exit *exit = mtp_explain(network, &msu, &(struct mtp_origin){0}).exit;
            chosen |= exit ? 1U << (exit - exits) : 0;
        }
        assert_int_equal(chosen, expected);
        assert_int_equal(mtp_state_of(mtp_lookup(network, code)), state);
        assert_int_equal(told[code], state);
    }
}

TEST(the_table_and_its_announcements_follow_the_model)
{
    static const struct mtp_exit_ops ops = {.announce = listen_to};
    struct timer_queue timers = {0};
    struct network_settings settings = {"home", .point_code = OWN};
    struct mtp_network *network = mtp_network_new(&settings, &timers, NULL);
    struct random random = {704};
    for (size_t exit = 0; exit < EXITS; exit++) {
        exits[exit] = (struct mtp_exit){.ops = &ops, .name = "exit"};
        mtp_attach(network, &exits[exit]);
        clear_routing(exit);
        report(exit, (struct sigstp_prefix){0, BITS}, MTP_AVAILABLE);
    }
    for (unsigned round = 0; round < 3000; round++) {
        mtp_begin_changes(network);
        for (uint32_t count = 1 + random_below(&random, 3); count > 0; count--)
            change_something(&random);
        mtp_end_changes(network);
        compare_with_model(network);
    }
    for (size_t exit = 0; exit < EXITS; exit++)
        mtp_detach(&exits[exit]);
    mtp_network_free(network);
}

RUN_TESTS(cmocka_unit_test(the_table_and_its_announcements_follow_the_model))
