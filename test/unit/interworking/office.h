/*
 * The exchange plugin on a virtual clock, among far ends that each use one circuit. Messages are in
 * hex from the message type or heading on; several are joined with commas.
 */
#pragma once

#include "test/support/plugin_rig.h"
#include "test/unit/interworking/messages.h"

struct party {
    const char *trunk;
    uint32_t point_code;
    uint8_t si;
    uint16_t cic;
};

/* Paired: WEST (ISUP) with EAST (TUP), and NORTH with SOUTH (both TUP). */
extern const struct party WEST, EAST, NORTH, SOUTH;
/* Numbers from 1 on go to FIRST, then SECOND (the two circuits of a TUP trunk), then BYPASS. */
extern const struct party ISUP_CALLER, TUP_CALLER, FIRST, SECOND, BYPASS;

extern struct rig *office;

/*
 * Starts afresh, and fails the test if a message was not expected. Each argument is a piece of YAML
 * that ends with a comma, or "".
 */
void open_office(const char *for_east, const char *for_west, const char *for_exchange);
bool reload_office(const char *for_east, const char *for_west, const char *for_exchange);

int office_up(void **state);
/* Fails the test if a message was not expected. */
int office_down(void **state);
#define scenario(name) cmocka_unit_test_setup_teardown(name, office_up, office_down)

void hear(struct party party, const char *message);

/* Everything that went to this party since its last expectation. */
#define expect(party, messages) expect_at(party, messages, __FILE__, __LINE__)
void expect_at(struct party party, const char *messages, const char *file, int line);
void ignore_output(void);

/* As `ctl show circuits` has it. The text lasts until the next call. */
const char *state_of(struct party party);

enum phase { SEIZED, RINGING, ANSWERED, CLEARED_BACK };

/* Takes a call between two paired parties this far, and ignores only what that sends. */
void call(struct party from, struct party to, enum phase phase);

/* One input in one state of a call between WEST and EAST, and all that follows from it. */
struct cell {
    enum phase phase;
    const struct party *speaker;
    const char *input;
    const char *to_caller;
    const char *to_called;
    const char *east_state;
};

/* Each in a fresh office. */
void assert_cells(struct party caller, struct party called, const struct cell *cells, size_t count);
