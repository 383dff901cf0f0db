/*
 * A small exchange around one leg, on a virtual clock. West is circuits 1-31 to point code 101 and
 * east is 33-63 to 102; we are 1, and so control the odd ones. A call on one goes out on the
 * circuit 32 away, and a repeat attempt hunts that trunk.
 *
 * Tests speak in lines: "5 REL 02 00 02 8090" is a message, with what follows its type in hex, and
 * "5 loop" or "5 alarm" is something that the leg asked for. An expected message with no hex
 * matches any content. Each step names all that must happen, in order.
 */
#pragma once

#include "isup/fields.h"
#include "isup/transit.h"
#include "test/support/legs.h"
#include "test/support/unit.h"

struct office {
    struct timer_queue queue;
    struct isup_leg *leg;
    struct isup_timers timers; /* the defaults, each moved a little so that no two are equal */
    struct isup_trunk_settings west_settings, east_settings;
    struct sigstp_range west_cics[2], east_cics[2];
    struct circuit_group west, east;

    bool routes;       /* otherwise a new call is only reported, as "5 setup" */
    bool checks;       /* outgoing circuits get a continuity check of our own */
    bool wired;        /* checks and rechecks pass through */
    bool cannot_clear; /* the speech path is stuck */
};

extern struct office office;

int office_open(void **state);
int office_close(void **state); /* fails if a line was not expected or a timer is left */
void office_configure(void);
void default_timers(struct isup_timers *timers);

#define OFFICE_TEST(name) cmocka_unit_test_setup_teardown(name, office_open, office_close)

struct circuit *circuit(unsigned cic);
uint64_t counted(const char *name_or_reason);

/* `octets` receives the encoded message, which `message` then views. */
void parse_line(const char *line, struct octets *octets, struct isup_message *message);

void give(const char *line);
void expect_at(const char *file, int line, const char *const *expected);
void pass_time(const char *file, int line, uint32_t ms);

#define NOTHING NULL
#define EXPECT(...) expect_at(__FILE__, __LINE__, (const char *const[]){__VA_ARGS__, NULL})
#define ON(line, ...) (give(line), EXPECT(__VA_ARGS__))
/* Nothing happens until the last of these milliseconds. */
#define AFTER(ms, ...) (pass_time(__FILE__, __LINE__, ms), EXPECT(__VA_ARGS__))
#define COMMAND(first, last, command, ...)                                                         \
    (isup_command(circuit(first)->group, (struct sigstp_range){first, last}, CIRCUIT_##command),   \
     EXPECT(__VA_ARGS__))
#define T(timer) office.timers.ms[ISUP_T##timer]
#define AN_HOUR SIGSTP_MINUTES(60)

/* `line` at every `first`; then the alarm and the line at `overdue`, and again after as long. */
void expect_repeats(const char *line, uint32_t first, uint32_t overdue, const char *alarm);

/* From Q.763's figures. The IAM is for the national number 1234, 3.1 kHz, an ordinary caller. */
#define IAM_OF(connection, category, medium)                                                       \
    "IAM " connection " 2001 " category " " medium " 02 00 04 0310 2143"
#define IAM IAM_OF("00", "0a", "03")
#define IAM_WITH(optional) "IAM 00 2001 0a 03 02 06 04 0310 2143 " optional " 00"
#define ACM "ACM 1614 00"
#define ANM "ANM 00"
#define REL(cause) "REL 02 00 02 80" cause
#define OUR_REL(cause) "REL 02 00 02 83" cause /* from a transit network */
#define RLC "RLC 00"

/* A call from circuit 5 to 37, taken as far as the name says. */
void call_sent(void);
void call_ringing(void);
void call_answered(void);

void assert_all_idle(void);
