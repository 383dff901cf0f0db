/* A call from TUP: to ISUP, cell by cell, and in transit to TUP. */
#include "test/unit/interworking/office.h"

#define T_IAI "21 0a 0224 21 10 36 4305"
#define CALLING "0a 04 8317 4305"

struct cell {
    enum phase phase;
    const struct party *speaker;
    const char *input;
    const char *to_east;
    const char *to_west;
    const char *east_state;
};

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
    hear(EAST, T_IAI);
    expect(WEST, ISUP_IAM_WITH(FROM_TUP, CALLING));
}

TEST(each_state_cell_by_cell)
{
    for (const struct cell *cell = cells; cell < cells + COUNT_OF(cells); cell++) {
        open_office("", "", "");
        call(EAST, WEST, cell->phase);
        hear(*cell->speaker, cell->input);
        expect(EAST, cell->to_east);
        expect(WEST, cell->to_west);
        assert_string_equal(state_of(EAST), cell->east_state);
    }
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
    rig_advance(office, 20000);
    expect(EAST, T_CFL);
    ignore_output();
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
    assert_string_not_equal(state_of(WEST), "idle");
    hear(WEST, I_RLC);
    assert_string_equal(state_of(WEST), "idle");
    ignore_output();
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

TEST(digits_are_gathered_and_rewritten_for_a_route)
{
    hear(TUP_CALLER, "21 0a 0214 02 10 36 4305");
    hear(TUP_CALLER, "41 03");
    expect(FIRST, "");
    hear(TUP_CALLER, "41 04");
    expect(FIRST, "21 0a 0244 9943 10 57 444305");
}

TEST(a_number_with_no_route_or_too_few_digits_is_refused)
{
    hear(TUP_CALLER, "11 0a 0224 f2");
    hear(TUP_CALLER, T_CLF);
    expect(TUP_CALLER, "45," T_RLG);
    hear(TUP_CALLER, "11 0a 0214 02");
    rig_advance(office, 15000);
    hear(TUP_CALLER, T_CLF);
    expect(TUP_CALLER, "45," T_RLG);
    hear(TUP_CALLER, "11 0a 0224 f9");
    expect(TUP_CALLER, "75");
}

TEST(transit_changes_nothing)
{
    const struct {
        bool forward;
        const char *message;
    } steps[] = {
        {true, "21 18 d52d 21 72 01 01020304 3d 4305 21 87 c0ffee"},
        {true, "31 20 43"},
        {true, "41 0f"},
        {true, "32"},
        {false, "24 0153"},
        {false, "14 dc"},
        {true, T_FOT},
        {false, "06"},
        {false, T_CBK},
        {false, T_RAN},
        {true, "76"},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        hear(steps[i].forward ? NORTH : SOUTH, steps[i].message);
        expect(steps[i].forward ? SOUTH : NORTH, steps[i].message);
    }
    hear(NORTH, T_CLF);
    expect(NORTH, T_RLG);
    expect(SOUTH, T_CLF);
}

TEST(transit_keeps_every_unsuccessful_message)
{
    const char *const failures[] = {"15", "25", "35", "45", "55", "65",        "75",
                                    "85", "95", "a5", "b5", "c5", "f5 01 3412"};
    for (size_t i = 0; i < COUNT_OF(failures); i++) {
        call(NORTH, SOUTH, SEIZED);
        hear(SOUTH, failures[i]);
        expect(NORTH, failures[i]);
        expect(SOUTH, T_CLF);
        hear(SOUTH, T_RLG);
        hear(NORTH, T_CLF);
        expect(NORTH, T_RLG);
    }
}

TEST(transit_asks_the_exchange_before_only_for_what_it_lacks)
{
    call(NORTH, SOUTH, SEIZED);
    hear(SOUTH, "13 1b");
    expect(NORTH, "13 1a");
    hear(NORTH, "12 6a 36 4305 22 87");
    expect(SOUTH, "12 63 0a 36 4305");
    hear(SOUTH, "13 02");
    expect(SOUTH, "12 02 36 4305");
}

TEST(the_control_verbs_work_on_a_tup_trunk)
{
    const char *const steps[][3] = {
        {"circuit block east 37", "27", "37"},
        {"circuit unblock east 37", "47", "57"},
        {"circuit reset east 37", T_RSC, T_RLG},
        {"circuit reset east 37-40", "98 03, 98 03", "a8 03 00"},
        {"circuit block east 37-40", "18 03 0f, 18 03 0f", "28 03 0f"},
        {"circuit fail east 37-40", "58 03 0f, 58 03 0f", "68 03 0f"},
        {"circuit software-fail east 37-40", "b8 03 0f, b8 03 0f", "c8 03 0f"},
        {"circuit software-restore east 37-40", "d8 03 0f, d8 03 0f", "e8 03 0f"},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        json_t *rows = rig_verb(office, steps[i][0]);
        assert_non_null(rows);
        json_decref(rows);
        expect(EAST, steps[i][1]);
        hear(EAST, steps[i][2]);
    }
    assert_null(rig_verb(office, "circuit query east 37"));
    assert_null(rig_verb(office, "circuit software-fail west 5"));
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
          scenario(digits_are_gathered_and_rewritten_for_a_route),
          scenario(a_number_with_no_route_or_too_few_digits_is_refused),
          scenario(transit_changes_nothing), scenario(transit_keeps_every_unsuccessful_message),
          scenario(transit_asks_the_exchange_before_only_for_what_it_lacks),
          scenario(the_control_verbs_work_on_a_tup_trunk),
          scenario(an_acm_that_overtakes_the_cot_waits_for_it))
