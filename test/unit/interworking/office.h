/*
 * The exchange plugin on a virtual clock, among far ends that each use one circuit. Messages are in
 * hex from the message type or heading on; several are joined with commas.
 */
#pragma once

#include "test/support/plugin_rig.h"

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

/* Starts afresh. Each is a piece of YAML that ends with a comma, or "". */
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

/* Calls to the national number 12, and the messages of an ordinary call. */
#define ISUP_IAM_OF(fixed) "01" fixed "02 00 03 031021"
#define ISUP_IAM_WITH(fixed, optional) "01" fixed "02 05 03 031021" optional "00"
#define PLAIN "00 2001 0a 03"
#define FROM_TUP "00 4000 0a 03"
#define I_IAM ISUP_IAM_OF(PLAIN)
#define I_ACM "06 0600 00"
#define I_ANM "09 00"
#define I_REL(location_and_cause) "0c 0200 02" location_and_cause
#define I_RLC "10 00"
#define I_SUS "0d 01 00"
#define I_RES "0e 01 00"
#define I_FOT "08 00"
#define I_RSC "12"
#define T_IAM "11 0a 0224 21"
#define T_ACM "14 25"
#define T_ANC "16"
#define T_CBK "36"
#define T_CLF "46"
#define T_RAN "56"
#define T_FOT "66"
#define T_RLG "17"
#define T_CFL "55"
#define T_RSC "77"

enum phase { SEIZED, RINGING, ANSWERED, CLEARED_BACK };

/* Takes a call between two paired parties this far, and ignores what that sends. */
void call(struct party from, struct party to, enum phase phase);
