/* Operating an exchange: verbs, call records, reload, drain and overload. */
#include "test/unit/plugins/exchange_rig.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

TEST(trunks_are_reset_when_they_are_first_reachable)
{
    struct rig *rig = rig_start("plugins: {}");
    rig_set_reachable(rig, EAST, false);
    assert_true(rig_reload(rig, "plugins: {x: {type: exchange, " PAIRED "}}"));
    assert_to(rig, WEST, 1, "17 01 01 1e");
    assert_nothing_sent(rig);
    rig_set_reachable(rig, EAST, true);
    assert_to(rig, EAST, 33, "17 01 01 1e");
    from(rig, WEST, 1, "29 01 05 1e 00000000");
    from(rig, EAST, 33, "29 01 05 1e 00000000");
    answer_call(rig, 1, 33);

    rig_set_reachable(rig, EAST, false);
    rig_set_reachable(rig, EAST, true);
    assert_true(rig_reload(rig, "plugins: {x: {type: exchange, " PAIRED "}}"));
    assert_nothing_sent(rig);
    rig_stop(rig);
}

TEST(every_trunk_to_one_exchange_is_reset)
{
    struct rig *rig = rig_start("plugins: {x: {type: exchange, trunks: {a: {dpc: 101, cics: 1-4},"
                                " b: {dpc: 101, cics: 5-8}}}}");
    assert_to(rig, WEST, 1, "17 01 01 03");
    assert_to(rig, WEST, 5, "17 01 01 03");
    assert_shown(rig, "show grid", 0, "states", "\"rrrr\"");
    assert_shown(rig, "show trunks", 1, "state", "\"available\"");
    rig_stop(rig);
}

TEST(maintenance_verbs_send_their_messages)
{
    static const struct {
        const char *verb;
        unsigned cic;
        const char *message;
    } cases[] = {
        {"circuit block west 3", 3, BLO},
        {"circuit unblock x/west 3", 3, "14"},
        {"circuit block west 8-10", 8, "18 00 01 02 02 07"},
        {"circuit unblock west 8-10", 8, "19 00 01 02 02 07"},
        {"circuit fail west 20-21", 20, "18 01 01 02 01 03"},
        {"circuit restore west 20-21", 20, "19 01 01 02 01 03"},
        {"circuit query west all", 1, "2a 01 01 1e"},
        {"circuit reset west 4", 4, RSC},
        {"circuit reset west 29-4000", 29, "17 01 01 02"},
    };
    struct rig *rig = rig_start(EXCHANGE(PAIRED));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run_verb(rig, cases[i].verb);
        assert_to(rig, WEST, cases[i].cic, cases[i].message);
        assert_nothing_sent(rig);
    }
    run_verb(rig, "circuit stop west all");
    rig_advance(rig, SIGSTP_MINUTES(20));
    assert_nothing_sent(rig);
    rig_stop(rig);
}

TEST(wrong_arguments_are_explained_and_do_nothing)
{
    static const char *const cases[][2] = {
        {"circuit block north 1", "no trunk \"north\""},
        {"circuit block west 40", "has no circuit in 40"},
        {"circuit block west 3-1", "not a circuit"},
        {"circuit block west -1", "not a circuit"},
        {"circuit block west 1-", "not a circuit"},
        {"circuit block west 1x", "not a circuit"},
        {"circuit block west 4294967297", "not a circuit"},
        {"circuit reset west", "usage: circuit reset TRUNK CICS"},
        {"circuit test west 1", "needs a media controller"},
        {"exchange overload 3", "0, 1 or 2"},
    };
    struct rig *rig = rig_start(EXCHANGE(PAIRED));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(rig_verb(rig, cases[i][0]));
        assert_non_null(strstr(rig->error.text, cases[i][1]));
    }
    assert_nothing_sent(rig);
    rig_stop(rig);
}

TEST(calls_and_circuits_are_shown)
{
    struct rig *rig = rig_start(EXCHANGE("trunks: {west: {dpc: 101, cics: [1-4, 7-9], paired_with: "
                                         "east}, east: {dpc: 102, cics: 33-39}}"));
    answer_call(rig, 1, 33);
    rig_advance(rig, 3000);
    from(rig, EAST, 34, IAM("5f"));
    from(rig, WEST, 3, BLO);
    run_verb(rig, "circuit block west 4");
    run_verb(rig, "circuit reset west 7");
    assert_shown(rig, "show grid west", 0, "states", "\"IoRL--r..\"");
    assert_shown(rig, "show grid", 0, "states", "\"Oi.....\"");
    assert_shown(rig, "show circuits west 3-4", 0, "barred", "\"remote-maintenance\"");
    assert_shown(rig, "show circuits west 3-4", 1, "awaiting", "\"BLA\"");
    assert_shown(rig, "show circuits", 7, "call", "1");
    assert_shown(rig, "show calls", 1, "called", "\"2071234\"");
    assert_shown(rig, "show calls", 1, "age_s", "3");
    assert_shown(rig, "show calls", 2, "call", "absent");
    assert_shown(rig, "show calls west 2", 0, "in_cic", "34");
    rig_stop(rig);
}

TEST(a_reload_disturbs_only_the_circuits_that_go)
{
    struct rig *rig = rig_start(EXCHANGE(PAIRED));
    answer_call(rig, 1, 33);
    answer_call(rig, 31, 63);
    assert_true(rig_reload(rig, EXCHANGE("trunks: {renamed: {dpc: 101, cics: 1-30},"
                                         "east: {dpc: 102, cics: 33-63}}")));
    assert_to(rig, WEST, 31, OUR_REL(41));
    assert_to(rig, EAST, 63, OUR_REL(41));
    assert_nothing_sent(rig);
    assert_shown(rig, "show calls", 0, "in_trunk", "\"renamed\"");
    assert_int_equal(rig_counter(rig, "x/east", "calls:outgoing"), 2);
    from(rig, EAST, 33, REL(16));
    assert_to(rig, WEST, 1, REL(16));
    rig_stop(rig);
}

TEST(a_call_in_set_up_follows_the_routes_of_a_reload)
{
    struct rig *rig =
        rig_start(EXCHANGE(THREE_TRUNKS ", number_routes: {prefix: '2', trunks: east}"));
    from(rig, WEST, 1, IAM("2f"));
    assert_to(rig, EAST, 33, IAM("2f"));
    assert_true(rig_reload(
        rig, EXCHANGE(THREE_TRUNKS ", number_routes: {prefix: '2', trunks: [east, south]}")));
    from(rig, EAST, 33, REL(34));
    assert_to(rig, SOUTH, 1, IAM("2f"));
    rig_stop(rig);
}

TEST(removing_the_exchange_releases_its_calls)
{
    struct rig *rig = rig_start(EXCHANGE(PAIRED));
    answer_call(rig, 1, 33);
    assert_true(rig_reload(rig, "plugins: {}"));
    assert_int_equal(rig->network->sent.count, 2);
    for (struct sigstp_msu msu; rig_next(rig, &msu);)
        assert_hex_equal(msu.data + 2, msu.length - 2, OUR_REL(41));
    rig_stop(rig);
}

TEST(a_drain_refuses_new_calls_and_waits_for_the_others)
{
    struct rig *rig = rig_start(EXCHANGE(PAIRED));
    answer_call(rig, 1, 33);
    plugin_host_drain(rig->host);
    from(rig, WEST, 2, IAM("1f"));
    assert_to(rig, WEST, 2, OUR_REL(42));
    assert_true(plugin_host_busy(rig->host));
    from(rig, WEST, 1, REL(16));
    assert_false(plugin_host_busy(rig->host));
    rig_stop(rig);
}

/* Q.764 2.12 */
TEST(near_its_limit_the_exchange_reports_overload_and_at_it_refuses)
{
    struct rig *rig = rig_start(EXCHANGE(PAIRED ", max_calls: 5"));
    for (unsigned cic = 1; cic <= 5; cic++)
        answer_call(rig, cic, cic + 32);
    from(rig, WEST, 6, IAM("1f"));
    assert_to(rig, WEST, 6, "0c 02 04 02 83aa 27 01 02 00");
    from(rig, WEST, 7, IAM("1f", .category = 11));
    assert_to(rig, EAST, 39, IAM("1f", .category = 11));
    for (unsigned cic = 1; cic <= 3; cic++)
        from(rig, WEST, cic, REL(16));
    assert_int_equal(rig_counter(rig, "x", "overload_level"), 0);
    assert_shown(rig, "exchange overload 1", 0, "overload", "1");
    rig_stop(rig);
}

#define RECORDED                                                                                   \
    EXCHANGE(THREE_TRUNKS ", call_records: {file: %s, backlog: 4096},"                             \
                          "number_routes: {prefix: '2', trunks: east, called: {prepend: '0'}}")

/* Each line of the file, which must all be JSON. */
static json_t *read_records(const char *name)
{
    FILE *file = fopen(scratch_path(name).text, "r");
    assert_non_null(file);
    json_t *records = json_array();
    for (char line[1024]; fgets(line, sizeof line, file);)
        assert_int_equal(json_array_append_new(records, json_loads(line, 0, NULL)), 0);
    fclose(file);
    return records;
}

static size_t count_records(const char *name)
{
    json_t *records = read_records(name);
    size_t count = json_array_size(records);
    json_decref(records);
    return count;
}

/* The times are checked for their form and taken out. */
static void assert_record(json_t *record, bool answered, const char *expected)
{
    static const char *const times[] = {"start", "end", "answer"};
    for (size_t i = 0; i < 2U + answered; i++) {
        struct tm time;
        const char *rest =
            strptime(json_string_value(json_object_get(record, times[i])), "%FT%T.", &time);
        assert_true(rest && strlen(rest) == 4 && rest[3] == 'Z');
        json_object_del(record, times[i]);
    }
    char *text = json_dumps(record, JSON_COMPACT);
    for (char *quote = text; (quote = strchr(quote, '"'));)
        *quote = '\'';
    assert_string_equal(text, expected);
    free(text);
}

TEST(each_call_leaves_a_record)
{
    struct rig *rig = rig_start(RECORDED, scratch_path("calls").text);
    from(rig, WEST, 7, IAM("207f", .optional = "0a 04 8317 2103"));
    rig_advance(rig, 500);
    from(rig, EAST, 33, CON);
    rig_advance(rig, 61250);
    from(rig, EAST, 33, REL(16));
    from(rig, WEST, 8, IAM("9f"));
    rig_stop(rig);

    json_t *records = read_records("calls");
    assert_int_equal(json_array_size(records), 2);
    assert_record(json_array_get(records, 0), true,
                  "{'version':1,'exchange':'x','call':1,'duration_ms':61250,'in_trunk':'west',"
                  "'in_cic':7,'out_trunk':'east','out_cic':33,'circuits':1,'attempts':1,"
                  "'called':'207','called_nature':3,'routed':'0207','calling':'123',"
                  "'calling_nature':3,'calling_restricted':true,'category':10,'medium':3,"
                  "'cause':16,'released_by':'called'}");
    assert_record(json_array_get(records, 1), false,
                  "{'version':1,'exchange':'x','call':2,'answer':null,'duration_ms':0,"
                  "'in_trunk':'west','in_cic':8,'out_trunk':null,'out_cic':null,'circuits':1,"
                  "'attempts':0,'called':'9','called_nature':3,'routed':null,'calling':null,"
                  "'calling_nature':0,'calling_restricted':false,'category':10,'medium':3,"
                  "'cause':3,'released_by':'exchange'}");
    json_decref(records);
}

static uint64_t ms_at(const json_t *record, const char *key)
{
    struct tm time = {0};
    const char *rest = strptime(json_string_value(json_object_get(record, key)), "%FT%T.", &time);
    assert_non_null(rest);
    return (uint64_t)timegm(&time) * 1000 + strtoul(rest, NULL, 10);
}

static uint64_t ms_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

TEST(a_record_s_times_may_lie_days_apart)
{
    enum { RINGING_MS = 1234, TALKING_MS = 200000007 };
    struct rig *rig = rig_start(RECORDED, scratch_path("long").text);
    uint64_t before = ms_now();
    from(rig, WEST, 7, IAM("207f"));
    rig_advance(rig, RINGING_MS);
    from(rig, EAST, 33, CON);
    rig_advance(rig, TALKING_MS);
    from(rig, EAST, 33, REL(16));
    rig_stop(rig);

    json_t *records = read_records("long");
    const json_t *record = json_array_get(records, 0);
    assert_in_range(ms_at(record, "end"), before, ms_now());
    assert_int_equal(ms_at(record, "end") - ms_at(record, "answer"), TALKING_MS);
    assert_int_equal(ms_at(record, "answer") - ms_at(record, "start"), RINGING_MS);
    json_decref(records);
}

static void make_failed_call(struct rig *rig)
{
    from(rig, WEST, 1, IAM("9f"));
    assert_to(rig, WEST, 1, OUR_REL(3));
    from(rig, WEST, 1, RLC);
}

TEST(a_reload_opens_the_file_again)
{
    struct rig *rig = rig_start(RECORDED, scratch_path("rotated").text);
    make_failed_call(rig);
    assert_true(rig_reload(rig, RECORDED, scratch_path("rotated").text));
    make_failed_call(rig);
    assert_int_equal(rename(scratch_path("rotated").text, scratch_path("rotated.1").text), 0);
    assert_false(rig_reload(rig, RECORDED, scratch_path("missing/calls").text));
    assert_non_null(strstr(rig->error.text, "No such file or directory"));
    assert_true(rig_reload(rig, RECORDED, scratch_path("rotated").text));
    make_failed_call(rig);
    rig_stop(rig);
    assert_int_equal(count_records("rotated.1"), 2);
    assert_int_equal(count_records("rotated"), 1);
}

static void await_log(struct rig *rig, const char *text)
{
    for (unsigned tries = 0; tries < 6000 && !strstr(rig->log, text); tries++) {
        usleep(10000);
        rig_advance(rig, 1000);
    }
    assert_non_null(strstr(rig->log, text));
}

/* A limit on file size stands for the full disk, since a test can lift it again. */
TEST(a_full_disk_is_reported_and_tears_no_record)
{
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    struct rig *rig = rig_start(RECORDED, scratch_path("full").text);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, before.rlim_max});
    for (unsigned i = 0; i < 30; i++)
        make_failed_call(rig);
    await_log(rig, "cannot write");
    setrlimit(RLIMIT_FSIZE, &before);
    await_log(rig, "can be written again");

    uint64_t kept = rig_counter(rig, "x", "call_records");
    assert_in_range(kept, 5, 15);
    assert_int_equal(rig_counter(rig, "x", "call_records_lost"), 30 - kept);
    assert_non_null(strstr(rig->log, "a call record is lost"));
    rig_stop(rig);
    assert_int_equal(count_records("full"), kept);
}

RUN_TESTS(cmocka_unit_test(trunks_are_reset_when_they_are_first_reachable),
          cmocka_unit_test(every_trunk_to_one_exchange_is_reset),
          cmocka_unit_test(maintenance_verbs_send_their_messages),
          cmocka_unit_test(wrong_arguments_are_explained_and_do_nothing),
          cmocka_unit_test(calls_and_circuits_are_shown),
          cmocka_unit_test(a_reload_disturbs_only_the_circuits_that_go),
          cmocka_unit_test(a_call_in_set_up_follows_the_routes_of_a_reload),
          cmocka_unit_test(removing_the_exchange_releases_its_calls),
          cmocka_unit_test(a_drain_refuses_new_calls_and_waits_for_the_others),
          cmocka_unit_test(near_its_limit_the_exchange_reports_overload_and_at_it_refuses),
          cmocka_unit_test(each_call_leaves_a_record),
          cmocka_unit_test(a_record_s_times_may_lie_days_apart),
          cmocka_unit_test(a_reload_opens_the_file_again),
          cmocka_unit_test(a_full_disk_is_reported_and_tears_no_record))
