/* A call from TUP to ISUP, the inverse of Q.692: cell by cell, and what the cells leave open. */
#include "test/unit/interworking/office.h"

#define T_IAI "21 0a 0224 21 10 36 4305"

/* clang-format off */
static const struct cell cells[] = {
    {SEIZED,       &EAST, "41 03",            "",           "02 0200 02 8003",   "wait-acm"},
    {SEIZED,       &EAST, "31 30 430f",       "",           "02 0200 03 80430f", "wait-acm"},
    {SEIZED,       &WEST, "03 0800 00",       "",           "04 2000 01 09010a 00", "wait-acm"},
    {SEIZED,       &WEST, "06 0200 00",       "14 21",      "",                  "wait-answer"},
    {SEIZED,       &WEST, "06 0501 00",       "14 06",      "",                  "wait-answer"},
    {SEIZED,       &WEST, "06 2200 00",       "14 23",      "",                  "wait-answer"},
    {SEIZED,       &WEST, "07 0600 00",       "14 25, 16",  "",                  "answered"},
    {SEIZED,       &WEST, "07 0100 00",       "14 22, 26",  "",                  "answered"},
    {SEIZED,       &WEST, I_REL("80 aa"),     "15",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 a2"),     "25",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 9c"),     "45",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 81"),     "75",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 91"),     "65",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 9b"),     "85",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 84"),     "95",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 d8"),     "a5",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 c1"),     "b5",         I_RLC,               "wait-clf"},
    {SEIZED,       &WEST, I_REL("80 95"),     T_CFL,        I_RLC,               "wait-clf"},
    {SEIZED,       &EAST, T_CLF,              T_RLG,        I_REL("8a 90"),      "idle"},

    {RINGING,      &WEST, "2c 01 00",         "",           "",                  "wait-answer"},
    {RINGING,      &WEST, I_ANM,              T_ANC,        "",                  "answered"},
    {RINGING,      &WEST, "09 01 11020500 00", "26",        "",                  "answered"},
    {RINGING,      &WEST, "03 0100 00",       "",           "04 0100 00",        "wait-answer"},
    {RINGING,      &WEST, I_REL("80 91"),     T_CFL,        I_RLC,               "wait-clf"},
    {RINGING,      &EAST, T_FOT,              "",           I_FOT,               "wait-answer"},
    {RINGING,      &EAST, T_CLF,              T_RLG,        I_REL("8a 90"),      "idle"},

    {ANSWERED,     &WEST, I_SUS,              T_CBK,        "",                  "cleared-back"},
    {ANSWERED,     &WEST, "0d 00 00",         "",           "",                  "answered"},
    {ANSWERED,     &WEST, I_REL("80 90"),     T_CBK,        I_RLC,               "wait-clf"},
    {ANSWERED,     &EAST, T_FOT,              "",           I_FOT,               "answered"},
    {ANSWERED,     &EAST, T_CLF,              T_RLG,        I_REL("8a 90"),      "idle"},

    {CLEARED_BACK, &WEST, I_RES,              T_RAN,        "",                  "answered"},
    {CLEARED_BACK, &WEST, I_REL("80 90"),     "",           I_RLC,               "wait-clf"},
    {CLEARED_BACK, &EAST, T_FOT,              "",           I_FOT,               "cleared-back"},
    {CLEARED_BACK, &EAST, T_CLF,              T_RLG,        I_REL("8a 90"),      "idle"},

    /* Resets */
    {RINGING,      &WEST, I_RSC,              T_CFL,        I_RLC,               "wait-clf"},
    {ANSWERED,     &WEST, I_RSC,              T_CBK,        I_RLC,               "wait-clf"},
    {ANSWERED,     &EAST, T_RSC,              T_RLG,        I_REL("8a 9f"),      "idle"},
};
/* clang-format on */

TEST(an_iam_or_iai_becomes_an_iam)
{
    hear(EAST, T_IAM);
    expect(WEST, ISUP_IAM_OF(FROM_TUP));
    open_office("", "", "");
    hear(EAST, T_IAI);
    expect(WEST, ISUP_IAM_WITH(FROM_TUP, CALLING));
}

TEST(each_state_cell_by_cell)
{
    assert_cells(EAST, WEST, cells, COUNT_OF(cells));
}

TEST(a_free_call_stays_free_when_the_anm_is_silent)
{
    call(EAST, WEST, SEIZED);
    hear(WEST, "06 0200 00");
    hear(WEST, "2c 01 01 11020500 00");
    hear(WEST, I_ANM);
    expect(EAST, "14 21, 26");
}

TEST(congestion_may_follow_an_acm_without_subscriber_free)
{
    call(EAST, WEST, SEIZED);
    hear(WEST, "06 0200 00");
    hear(WEST, I_REL("80 a2"));
    expect(EAST, "14 21, 25");
    expect(WEST, I_RLC);
}

TEST(t7_gives_cfl)
{
    call(EAST, WEST, SEIZED);
    rig_advance(office, 19999);
    expect(EAST, "");
    rig_advance(office, 1);
    expect(EAST, T_CFL);
    expect(WEST, I_REL("83 e6"));
}

TEST(a_caller_who_never_clears_is_made_to)
{
    call(EAST, WEST, ANSWERED);
    hear(WEST, I_REL("80 90"));
    ignore_output();
    rig_advance(office, 150000);
    expect(EAST, T_CFL);
    rig_advance(office, 60000);
    expect(EAST, "55, 55, 55, 55, 55," T_RSC);
    hear(EAST, T_RLG);
    assert_string_equal(state_of(EAST), "idle");
}

TEST(continuity_crosses)
{
    hear(EAST, "11 0a 1224 21");
    hear(EAST, "32");
    expect(WEST, ISUP_IAM_OF("04 4000 0a 03") ", 05 01");
}

TEST(a_failed_check_and_its_recheck_cross_paired_trunks)
{
    hear(EAST, "11 0a 1224 21");
    hear(EAST, "42");
    expect(WEST, ISUP_IAM_OF("04 4000 0a 03") "," I_REL("83 a9"));
    hear(WEST, I_RLC);
    hear(EAST, "67");
    expect(WEST, "11");
    hear(EAST, T_CLF);
    expect(EAST, T_RLG);
    expect(WEST, I_REL("83 9f"));
    assert_string_not_equal(state_of(WEST), "idle");
    hear(WEST, I_RLC);
    assert_string_equal(state_of(WEST), "idle");
}

TEST(an_inr_is_answered_from_the_iai_or_else_by_a_grq)
{
    hear(EAST, T_IAI);
    ignore_output();
    hear(WEST, "03 0100 00");
    expect(WEST, "04 0300 01" CALLING "00");

    open_office("", "", "");
    call(EAST, WEST, SEIZED);
    hear(WEST, "03 0900 00");
    expect(EAST, "13 02");
    hear(EAST, "12 02 36 4305");
    expect(WEST, "04 2300 01" CALLING "09 01 0a 00");
}

TEST(an_answer_does_not_wait_for_a_gsm_nor_leave_the_inr_open)
{
    call(EAST, WEST, SEIZED);
    hear(WEST, "03 0100 00");
    hear(WEST, "07 0600 00");
    expect(EAST, "13 02," T_ACM "," T_ANC);
    expect(WEST, "04 0100 00");
}

TEST(an_identification_request_becomes_a_grq)
{
    call(EAST, WEST, SEIZED);
    hear(WEST, "36 01 3b 01 01 00");
    expect(EAST, "13 0a");
    hear(EAST, "12 22 36 4305");
    expect(WEST, "37 01 3c 01 01" CALLING "00");
}

TEST(an_isup_trunk_that_gets_no_restricted_numbers_gets_none_from_tup)
{
    open_office("", "isup: {restricted_numbers: false},", "");
    hear(EAST, T_IAI);
    expect(WEST, ISUP_IAM_WITH(FROM_TUP, "0a 02 0007"));
    hear(WEST, "03 0100 00");
    expect(WEST, "04 0100 00");
}

TEST(a_closed_call_whose_code_cannot_be_read_does_not_enter_isup)
{
    hear(EAST, "21 0a 0224 21 03 07 03 04401234");
    expect(EAST, "a5");
}

TEST(a_trunk_overrides_signals_and_the_medium)
{
    open_office("interworking: {medium: speech, to_tup: {causes: [17, 21], signal: eum}},", "", "");
    hear(EAST, T_IAM);
    hear(WEST, I_REL("80 95"));
    expect(WEST, ISUP_IAM_OF("00 4000 0a 00") "," I_RLC);
    expect(EAST, "f5 01 0100");
}

TEST(an_acm_that_overtakes_the_cot_waits_for_it)
{
    hear(EAST, "11 0a 2224 21");
    hear(WEST, I_ACM);
    expect(EAST, "");
    hear(EAST, "32");
    expect(WEST, ISUP_IAM_OF("08 4000 0a 03") ", 05 01");
    expect(EAST, T_ACM);
}

RUN_TESTS(scenario(an_iam_or_iai_becomes_an_iam), scenario(each_state_cell_by_cell),
          scenario(a_free_call_stays_free_when_the_anm_is_silent),
          scenario(congestion_may_follow_an_acm_without_subscriber_free), scenario(t7_gives_cfl),
          scenario(a_caller_who_never_clears_is_made_to), scenario(continuity_crosses),
          scenario(a_failed_check_and_its_recheck_cross_paired_trunks),
          scenario(an_inr_is_answered_from_the_iai_or_else_by_a_grq),
          scenario(an_answer_does_not_wait_for_a_gsm_nor_leave_the_inr_open),
          scenario(an_identification_request_becomes_a_grq),
          scenario(an_isup_trunk_that_gets_no_restricted_numbers_gets_none_from_tup),
          scenario(a_closed_call_whose_code_cannot_be_read_does_not_enter_isup),
          scenario(a_trunk_overrides_signals_and_the_medium),
          scenario(an_acm_that_overtakes_the_cot_waits_for_it))
