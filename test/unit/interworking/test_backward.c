/* Each row of Tables 1 to 3 of Q.692 and of their inverse, in the octets of Q.723 and Q.763. */
#include "plugins/exchange/interworking/backward.h"
#include "test/unit/interworking/octets.h"

static const struct interworking_settings standard;

static void assert_acm_becomes(const char *tup, const char *isup)
{
    struct isup_message acm;
    isup_start(&acm, ISUP_ACM, 0);
    isup_complete_from_tup(&acm, &tup_from(tup)->complete);
    assert_isup_is(&acm, isup);
}

static void assert_answer_becomes(uint8_t signal, const char *tup_acm, const char *isup)
{
    struct isup_message anm;
    isup_start(&anm, ISUP_ANM, 0);
    isup_answer_from_tup(&anm, signal, &tup_from(tup_acm)->complete);
    assert_isup_is(&anm, isup);
}

static void assert_cause(const struct interworking_settings *settings, const char *tup,
                         unsigned value, unsigned location)
{
    struct isup_cause cause = isup_cause_from_tup(settings, tup_from(tup));
    assert_int_equal(cause.value, value);
    assert_int_equal(cause.location, location);
}

static void assert_isup_acm_becomes(const char *isup, const char *tup)
{
    struct tup_message acm = {.type = TUP_ACM, .complete = tup_complete_from_isup(isup_from(isup))};
    assert_tup_is(&acm, tup);
}

TEST(table_1)
{
    assert_acm_becomes("14 21", "06 0200 00"); /* BITE 2 */
    assert_acm_becomes("14 22", "06 0100 00"); /* BITE 3 */
    assert_acm_becomes("14 23", "06 2200 00"); /* BITE 4 */
    assert_acm_becomes("14 25", "06 0600 00"); /* BITE 5 */
    assert_acm_becomes("14 26", "06 0500 00"); /* BITE 6 */
    assert_acm_becomes("14 27", "06 2600 00"); /* BITE 7 */
}

TEST(table_1_interworking_and_echo_follow_the_tup_indicators)
{
    assert_acm_becomes("14 01", "06 0201 00");
    assert_acm_becomes("14 29", "06 0220 00");
}

TEST(an_unqualified_signal_gives_no_charge_indication)
{
    assert_acm_becomes("14 20", "06 0000 00");
    assert_acm_becomes("14 24", "06 0400 00");
    assert_answer_becomes(TUP_ANU, "14 21", "09 01 11 02 0400 00");
}

TEST(table_2)
{
    assert_cause(&standard, "15", 42, 10); /* BITE 9 */
    assert_cause(&standard, "25", 34, 10); /* BITE 10 */
    assert_cause(&standard, "35", 34, 10); /* BITE 12 */
    assert_cause(&standard, "45", 28, 10); /* BITE 14 */
    assert_cause(&standard, "75", 1, 10);  /* BITE 15 */
    assert_cause(&standard, "65", 17, 10); /* BITE 16 */
    assert_cause(&standard, "85", 27, 10); /* BITE 17 */
    assert_cause(&standard, "55", 31, 10); /* BITE 19 */
    assert_cause(&standard, "95", 4, 10);  /* BITE 20 */
    assert_cause(&standard, "a5", 88, 10); /* BITE 35 */
    assert_cause(&standard, "b5", 65, 10); /* BITE 36 */
    assert_int_equal(isup_cause_of_tup_timeout().value, 127);
    assert_int_equal(isup_cause_of_tup_timeout().location, 7);
}

TEST(national_failures_have_causes_too)
{
    assert_cause(&standard, "c5", 5, 10);
    assert_cause(&standard, "f5 01 0100", 17, 10);
    assert_cause(&standard, "f5 02 0100", 31, 10);
}

TEST(table_3)
{
    assert_answer_becomes(TUP_ANC, "14 22", "09 01 11 02 0600 00"); /* BITE 22 */
    assert_answer_becomes(TUP_ANN, "14 21", "09 01 11 02 0500 00"); /* BITE 23 */
    assert_answer_becomes(TUP_ANC, "14 01", "09 01 11 02 0601 00");
}

TEST(table_1_inverted)
{
    assert_isup_acm_becomes("06 0200 00", "14 21");
    assert_isup_acm_becomes("06 0100 00", "14 22");
    assert_isup_acm_becomes("06 2200 00", "14 23");
    assert_isup_acm_becomes("06 1614 00", "14 25");
    assert_isup_acm_becomes("06 0500 00", "14 26");
    assert_isup_acm_becomes("06 2600 00", "14 27");
    assert_isup_acm_becomes("06 0021 00", "14 09"); /* no indication is charged */
    assert_isup_acm_becomes("06 2100 00", "14 22"); /* a free call to a payphone stays free */
    assert_isup_acm_becomes("06 0200 01 0c 03 031021 00", "14 31"); /* redirection number */
}

TEST(table_2_inverted)
{
    const uint8_t named[128] = {
        [42] = 0x15, [34] = 0x25, [28] = 0x45, [1] = 0x75,  [17] = 0x65, [27] = 0x85,
        [4] = 0x95,  [88] = 0xa5, [55] = 0xa5, [87] = 0xa5, [65] = 0xb5};
    for (uint8_t cause = 0; cause < 128; cause++)
        assert_int_equal(tup_failure_from_isup(&standard, cause, false),
                         named[cause] ? named[cause] : 0x55);
}

TEST(table_3_inverted_takes_the_last_word_on_charging)
{
    assert_int_equal(tup_answer_from_isup(isup_from("09 01 11 02 0500 00"), TUP_ANC), TUP_ANN);
    assert_int_equal(tup_answer_from_isup(isup_from("09 01 11 02 0600 00"), TUP_ANN), TUP_ANC);
    assert_int_equal(tup_answer_from_isup(isup_from("09 00"), TUP_ANN), TUP_ANN);
    assert_int_equal(tup_answer_from_isup(isup_from("09 00"), TUP_ANC), TUP_ANC);
}

TEST(a_trunk_overrides_single_rows)
{
    struct cause_override cause = {TUP_CFL, 41, 3};
    uint32_t causes[] = {21, 17};
    struct signal_override signal = {{causes, COUNT_OF(causes)}, TUP_ACB};
    struct interworking_settings national = {.to_isup = {&cause, 1}, .to_tup = {&signal, 1}};
    assert_cause(&national, "55", 41, 3);
    assert_cause(&national, "65", 17, 10);
    assert_int_equal(tup_failure_from_isup(&national, 21, false), TUP_ACB);
    assert_int_equal(tup_failure_from_isup(&national, 17, false), TUP_ACB);
    assert_int_equal(tup_failure_from_isup(&national, 1, false), TUP_UNN);
}

RUN_TESTS(cmocka_unit_test(table_1),
          cmocka_unit_test(table_1_interworking_and_echo_follow_the_tup_indicators),
          cmocka_unit_test(an_unqualified_signal_gives_no_charge_indication),
          cmocka_unit_test(table_2), cmocka_unit_test(national_failures_have_causes_too),
          cmocka_unit_test(table_3), cmocka_unit_test(table_1_inverted),
          cmocka_unit_test(table_2_inverted),
          cmocka_unit_test(table_3_inverted_takes_the_last_word_on_charging),
          cmocka_unit_test(a_trunk_overrides_single_rows))
