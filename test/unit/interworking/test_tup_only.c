/* The exchange with no ISUP in the call: routes from TUP, TUP transit, and verbs on a TUP trunk. */
#include "test/unit/interworking/office.h"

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

RUN_TESTS(scenario(digits_are_gathered_and_rewritten_for_a_route),
          scenario(a_number_with_no_route_or_too_few_digits_is_refused),
          scenario(transit_changes_nothing), scenario(transit_keeps_every_unsuccessful_message),
          scenario(transit_asks_the_exchange_before_only_for_what_it_lacks),
          scenario(the_control_verbs_work_on_a_tup_trunk))
