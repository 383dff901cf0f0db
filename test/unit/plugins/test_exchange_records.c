/* The exchange's call records, in real files. */
#include "test/unit/plugins/exchange_rig.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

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

TEST(the_times_of_a_record_may_lie_days_apart)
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

RUN_TESTS(cmocka_unit_test(each_call_leaves_a_record),
          cmocka_unit_test(the_times_of_a_record_may_lie_days_apart),
          cmocka_unit_test(a_reload_opens_the_file_again),
          cmocka_unit_test(a_full_disk_is_reported_and_tears_no_record))
