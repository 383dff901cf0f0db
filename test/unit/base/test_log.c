#include "base/log.h"
#include "test/support/unit.h"

#include <stdio.h>

static char last_line[LOG_MAX_TEXT];
static unsigned lines;

static void keep_line(void *context UNUSED, enum log_level level UNUSED,
                      enum log_subsystem subsystem UNUSED, const char *text)
{
    snprintf(last_line, sizeof last_line, "%s", text);
    lines++;
}

TEST(a_name_cannot_forge_a_line)
{
    log_set_sink(keep_line, NULL);
    LOG(LEVEL_ERROR, FROM_NODE, "peer %s", "a\nerror\x1b");
    assert_string_equal(last_line, "peer a?error?");
}

TEST(a_repeating_fault_is_limited_and_then_summed)
{
    struct log_limit limit = {0};
    log_set_sink(keep_line, NULL);
    lines = 0;
    for (unsigned i = 0; i < LOG_BURST + 90; i++)
        log_write(&limit, LEVEL_ERROR, FROM_NODE, "fault");
    assert_int_equal(lines, LOG_BURST);
    limit.period_start_s -= LOG_PERIOD_S;
    log_write(&limit, LEVEL_ERROR, FROM_NODE, "fault");
    assert_string_equal(last_line, "fault (and 90 more like it)");
}

RUN_TESTS(cmocka_unit_test(a_name_cannot_forge_a_line),
          cmocka_unit_test(a_repeating_fault_is_limited_and_then_summed))
