/* Continuity checks, rechecks and test calls: Q.724 sections 1.4 and 7. */
#include "test/unit/tup/rig.h"

static const struct tup_attempt checked = {.check = true};

TEST(section_7_3_our_own_check)
{
    dial_with(5, IAM, checked);
    expect("5 " IAM_WITH_CHECK ", 5 !tone");
    assert_string_equal(tup_status_of(circuit(5)).continuity, "testing");
    tup_check_result(circuit(5), true);
    tup_check_result(circuit(5), false);
    expect("5 !no-tone, 5 COT");
    assert_string_equal(tup_status_of(circuit(5)).continuity, "passed");
}

TEST(section_7_3_cot_waits_for_both_checks_in_either_order)
{
    dial_with(5, IAM_AFTER_CHECK, checked);
    tup_check_result(circuit(5), true);
    expect("5 " IAM_WITH_CHECK ", 5 !tone, 5 !no-tone");
    request(5, "COT");
    expect("5 COT");

    dial_with(6, IAM_AFTER_CHECK, checked);
    request(6, "COT");
    expect("6 " IAM_WITH_CHECK ", 6 !tone");
    tup_check_result(circuit(6), true);
    expect("6 !no-tone, 6 COT");
}

TEST(section_1_4_cot_crosses_a_section_that_is_not_checked)
{
    dial(5, IAM_AFTER_CHECK);
    request(5, "COT");
    request(5, "COT");
    expect("5 " IAM_AFTER_CHECK ", 5 COT");
    hear(6, IAM_AFTER_CHECK);
    hear(6, "COT");
    expect("6 !setup, 6 !got COT");
}

TEST(section_1_6_neither_acm_nor_answer_goes_before_the_cot)
{
    hear(5, IAM_WITH_CHECK);
    request(5, "ACM 25");
    request(5, "ANN");
    expect("5 !loop, 5 !setup");
    hear(5, "COT");
    expect("5 !no-loop, 5 !got COT, 5 ACM 25, 5 ANN");
    assert_int_equal(rig.clock.running, 0);
}

TEST(the_spare_continuity_code_asks_for_nothing)
{
    hear(5, "IAM 0a32342103");
    request(5, "ACM 25");
    expect("5 !setup, 5 ACM 25");
}

TEST(section_6_4_3_t1)
{
    hear(5, IAM_WITH_CHECK);
    expect("5 !loop, 5 !setup");
    expect_after(TUP_T1, "5 !no-loop, 5 CFL, 5 !timed-out");
}

TEST(section_7_4_2_an_early_acm_ends_the_check)
{
    dial_with(5, IAM, checked);
    ignore_output();
    hear(5, "ACM 21");
    pass_ms(60000);
    expect("5 !no-tone, 5 !got ACM");
}

TEST(section_7_3_t8_t9_and_t10_recheck_until_the_circuit_is_good)
{
    dial_with(5, IAM, checked);
    ignore_output();
    expect_after(TUP_T8, "5 !no-tone, 5 CCF, 5 !note, 5 !reattempt");
    assert_false(dial(5, IAM));
    expect_after(TUP_T9, "5 CCR, 5 !tone");
    expect_after(TUP_T8, "5 !alarm, 5 !no-tone, 5 CCF");
    assert_string_equal(tup_status_of(circuit(5)).continuity, "failed");
    expect_after(TUP_T10, "5 CCR, 5 !tone");
    tup_check_result(circuit(5), false);
    expect("5 !no-tone, 5 CCF");
    expect_after(TUP_T10, "5 CCR, 5 !tone");
    tup_check_result(circuit(5), true);
    hear(5, "RLG");
    expect("5 !note, 5 !no-tone, 5 CLF, 5 !idle");
    expect_all_idle();
}

TEST(section_7_3_the_far_end_rechecks)
{
    hear(5, IAM_WITH_CHECK);
    hear(5, "CCF");
    expect("5 !loop, 5 !setup, 5 !no-loop, 5 !no-continuity CCF");
    assert_false(dial(5, IAM));
    hear(5, "CCR");
    hear(5, "CCF");
    expect("5 !loop, 5 !recheck-begun, 5 !no-loop, 5 !recheck-failed");
    hear(5, "CCR");
    hear(5, "CLF");
    expect("5 !loop, 5 !recheck-begun, 5 !no-loop, 5 !recheck-ended, 5 RLG, 5 !idle");
    expect_all_idle();
}

TEST(a_recheck_that_stalls_ends_in_a_reset)
{
    hear(5, IAM_WITH_CHECK);
    hear(5, "CCF");
    ignore_output();
    expect_after(TUP_T_RECHECK, "5 !alarm, 5 RSC, 5 !recheck-ended");
    hear(5, "RLG");
    hear(5, "CCR");
    ignore_output();
    expect_after(TUP_T1, "5 !alarm, 5 RSC, 5 !no-loop, 5 !recheck-ended");
}

TEST(a_failure_on_an_earlier_circuit_clears_this_one)
{
    dial(5, IAM_AFTER_CHECK);
    request(5, "CCF");
    expect("5 " IAM_AFTER_CHECK ", 5 CLF");
    assert_null(circuit(5)->owner);
}

TEST(a_circuit_that_is_wired_through_relays_the_failure_and_the_recheck)
{
    dial(5, IAM_WITH_CHECK);
    request(5, "CCF");
    tup_relay_recheck(circuit(5), CIRCUIT_RECHECK_BEGUN);
    tup_relay_recheck(circuit(5), CIRCUIT_RECHECK_FAILED);
    tup_relay_recheck(circuit(5), CIRCUIT_RECHECK_BEGUN);
    tup_relay_recheck(circuit(5), CIRCUIT_RECHECK_ENDED);
    hear(5, "RLG");
    expect("5 " IAM_WITH_CHECK ", 5 CCF, 5 CCR, 5 CCF, 5 CCR, 5 CLF, 5 !idle");

    tup_relay_recheck(circuit(5), CIRCUIT_RECHECK_BEGUN);
    expect("5 CCR");
    expect_after(TUP_T_RECHECK, "5 CLF");
}

TEST(section_7_5_2_a_test_call_takes_only_an_idle_circuit)
{
    outgoing_call(6, ANSWERED);
    assert_int_equal(command(5, 6, CIRCUIT_TEST_CONTINUITY), 1);
    tup_check_result(circuit(5), true);
    hear(5, "RLG");
    expect("5 CCR, 5 !tone, 5 !no-tone, 5 CLF, 5 !idle");
}

TEST(section_7_5_3_a_failed_test_is_rechecked_until_maintenance_stops_it)
{
    command(5, 5, CIRCUIT_TEST_CONTINUITY);
    ignore_output();
    expect_after(TUP_T8, "5 !no-tone, 5 CCF, 5 !note");
    expect_after(TUP_T9, "5 CCR, 5 !tone");
    command(5, 5, CIRCUIT_STOP);
    hear(5, "RLG");
    expect("5 !no-tone, 5 CLF, 5 !idle");
    expect_all_idle();
}

TEST(section_7_5_4_a_call_wins_over_a_test)
{
    command(5, 5, CIRCUIT_TEST_CONTINUITY);
    hear(5, IAM);
    expect("5 CCR, 5 !tone, 5 !no-tone, 5 !setup");
    outgoing_call(6, SEIZED);
    hear(6, "CCR");
    hear(6, "ACM 21");
    expect("6 !got ACM");
}

RUN_TESTS(scenario(section_7_3_our_own_check),
          scenario(section_7_3_cot_waits_for_both_checks_in_either_order),
          scenario(section_1_4_cot_crosses_a_section_that_is_not_checked),
          scenario(section_1_6_neither_acm_nor_answer_goes_before_the_cot),
          scenario(the_spare_continuity_code_asks_for_nothing), scenario(section_6_4_3_t1),
          scenario(section_7_4_2_an_early_acm_ends_the_check),
          scenario(section_7_3_t8_t9_and_t10_recheck_until_the_circuit_is_good),
          scenario(section_7_3_the_far_end_rechecks),
          scenario(a_recheck_that_stalls_ends_in_a_reset),
          scenario(a_failure_on_an_earlier_circuit_clears_this_one),
          scenario(a_circuit_that_is_wired_through_relays_the_failure_and_the_recheck),
          scenario(section_7_5_2_a_test_call_takes_only_an_idle_circuit),
          scenario(section_7_5_3_a_failed_test_is_rechecked_until_maintenance_stops_it),
          scenario(section_7_5_4_a_call_wins_over_a_test))
