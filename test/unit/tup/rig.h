/*
 * A leg on a virtual clock, whose every output becomes a line of text that a test then expects:
 * "5 CLF" for a message on circuit 5, with any further octets in hex, and "5 !release SSB" for an
 * indication, a media request or an alarm. Lines are joined with ", ".
 *
 * We are point code 1 and the far end is 2, so we control the odd circuits. The trunk has 1-15 and
 * 17-300. No two timers have the same value, so a test notices the use of a wrong one.
 */
#pragma once

#include "test/support/legs.h"
#include "test/support/unit.h"
#include "tup/leg.h"

struct rig {
    struct timer_queue clock;
    struct tup_timers timers;
    struct tup_trunk_settings settings;
    struct circuit_group trunk;
    struct tup_leg *leg;
    struct tup_setup offered; /* by the latest TUP_SETUP */
    char transcript[16384];
};

extern struct rig rig;

int rig_up(void **state);
void reconfigure(void);
/* Fails the test if some output was not expected, or if a timer outlives the leg. */
int rig_down(void **state);
#define scenario(name) cmocka_unit_test_setup_teardown(name, rig_up, rig_down)

/* Each timer's default, plus its own number of milliseconds. */
struct tup_timers distinct_timers(void);

#define IAM "IAM 0a02342103"             /* an ordinary call to the national number 123 */
#define IAM_WITH_CHECK "IAM 0a12342103"  /* a check on this circuit */
#define IAM_AFTER_CHECK "IAM 0a22342103" /* a check on a previous one */
#define TEST_IAM "IAM 0d02342103"

/* Messages are written as in the transcript; "???" is a spare heading. */
void hear(unsigned cic, const char *message);
void hear_twice(unsigned cic, const char *message);
bool request(unsigned cic, const char *message);
bool dial(unsigned cic, const char *iam);
bool dial_with(unsigned cic, const char *iam, struct tup_attempt attempt);
bool release(unsigned cic, const char *failure);
unsigned command(unsigned first, unsigned last, enum circuit_command what);
const struct tup_message *parsed(const char *message);

/* Everything since the last expectation. */
#define expect(text) expect_at(text, __FILE__, __LINE__)
void expect_at(const char *text, const char *file, int line);
void ignore_output(void);

/* Nothing happens until the timer has run for its whole value; then this does. */
#define expect_after(timer, text)                                                                  \
    do {                                                                                           \
        pass_ms(rig.timers.ms[timer] - 1);                                                         \
        expect("");                                                                                \
        pass_ms(1);                                                                                \
        expect(text);                                                                              \
    } while (0)

/* `again` comes at each expiry of `first`, until `overdue`, counted from now, brings `then`. */
void expect_repeats(enum tup_timer first, const char *again, enum tup_timer overdue,
                    const char *then);

void pass_ms(uint32_t elapsed);
struct circuit *circuit(unsigned cic);
uint64_t discarded(const char *reason);

/* Every circuit can be selected, and no timer runs. */
#define expect_all_idle()                                                                          \
    do {                                                                                           \
        assert_int_equal(rig.trunk.available, rig.trunk.size);                                     \
        assert_int_equal(rig.clock.running, 0);                                                    \
    } while (0)

enum phase { SEIZED, RINGING, ANSWERED, CLEARED_BACK };

/* Each must find the transcript empty, and leaves it so. */
void incoming_call(unsigned cic, enum phase phase);
void outgoing_call(unsigned cic, enum phase phase);
