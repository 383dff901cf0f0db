#include "test/unit/link/bench.h"

#include "base/bytes.h"
#include "base/choice.h"
#include "base/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void (*bench_tap)(const uint8_t *bytes, size_t length, uint16_t stream);

static void note(struct word_log *log, const char *format, ...) PRINTF_LIKE(2, 3);
static void note(struct word_log *log, const char *format, ...)
{
    assert_true(log->end - log->first < BENCH_LOG);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(log->words[log->end++ % BENCH_LOG], BENCH_WORD, format, arguments);
    va_end(arguments);
}

/* From point code 1 to 2, with a spare service indicator. */
void bench_fill_msu(uint8_t message[BENCH_MSU_LENGTH], unsigned number)
{
    memset(message, (int)number, BENCH_MSU_LENGTH);
    static const uint8_t heading[] = {0x8f, 0x02, 0x40, 0x00, 0x00};
    memcpy(message, heading, sizeof heading);
    store_be16(message + 5, (uint16_t)number);
}

static unsigned msu_number(const uint8_t *message, size_t length)
{
    uint8_t expected[BENCH_MSU_LENGTH];
    assert_int_equal(length, BENCH_MSU_LENGTH);
    bench_fill_msu(expected, load_be16(message + 5));
    assert_memory_equal(message, expected, length);
    return load_be16(message + 5);
}

void bench_note_sent(struct bench *bench, const struct wire_word *word, const uint8_t *message,
                     size_t length)
{
    note(&bench->sent, "%s(%d%s,%d%s)#%u", word->name, word->fsn, word->fib ? "" : "'", word->bsn,
         word->bib ? "" : "'", message ? msu_number(message, length) : 0);
}

static struct word_log *told(void *user)
{
    struct bench *bench = user;
    assert_false(bench->in_request);
    return &bench->told;
}

static void in_service(void *user)
{
    note(told(user), "up");
}

static void out_of_service(void *user, const char *reason)
{
    struct bench *bench = user;
    note(told(user), "down(%s)", reason);
    if (bench->restarts)
        bench->link->ops->start(bench->link);
}

static void received(void *user, const uint8_t *message, size_t length)
{
    note(told(user), "msu(%u)", msu_number(message, length));
}

static void remote_outage(void *user, bool began)
{
    note(told(user), began ? "rpo" : "rpr");
}

static void bsnt(void *user, bool known, uint32_t sequence)
{
    if (known)
        note(told(user), "bsnt(%u)", sequence);
    else
        note(told(user), "no-bsnt");
}

static void retrieved(void *user, const uint8_t *message, size_t length)
{
    note(told(user), "retrieved#%u", msu_number(message, length));
}

static void retrieval_complete(void *user)
{
    note(told(user), "complete");
}

static const struct level2_user level3 = {
    in_service, out_of_service, received, remote_outage, bsnt, retrieved, retrieval_complete};

static void pass_time(struct bench *bench, time_ms duration)
{
    time_ms end = timer_now(&bench->timers) + duration;
    do {
        time_ms next = MIN_OF(timer_queue_next(&bench->timers), end);
        timer_queue_advance(&bench->timers, next - timer_now(&bench->timers));
        bench->far_end->collect(bench, false);
    } while (timer_now(&bench->timers) < end || timer_queue_next(&bench->timers) <= end);
}

static void assert_quiet(const struct bench *bench, const char *where)
{
    if (bench->sent.first != bench->sent.end)
        fail_msg("at %s: sent %s", where, bench->sent.words[bench->sent.first % BENCH_LOG]);
    if (bench->told.first != bench->told.end)
        fail_msg("at %s: told %s", where, bench->told.words[bench->told.first % BENCH_LOG]);
}

/* "D" matches "D(0,-1)#1", as does "D(0,-1)"; "down:T7" matches a reason that has "T7" in it. */
static void expect(struct word_log *log, const char *word, const char *rest)
{
    if (log->first == log->end)
        fail_msg("nothing where %s was due, before: %s", word, rest);
    const char *found = log->words[log->first++ % BENCH_LOG];
    size_t length = strcspn(word, ":");
    bool same = strncmp(found, word, length) == 0 && strchr("(#", found[length]);
    if (!same || (word[length] && !strstr(found, word + length + 1)))
        fail_msg("%s where %s was due, before: %s", found, word, rest);
}

static const char *parse_number(const char *text, int *number, bool *indicator)
{
    char *end;
    *number = (int)strtol(text + 1, &end, 0);
    *indicator = *end != '\'';
    return *indicator ? end : end + 1;
}

static struct wire_word parse_wire_word(const char *text)
{
    struct wire_word word = {.fsn = -1, .bsn = -1, .fib = true, .bib = true};
    size_t length = strcspn(text, "(");
    memcpy(word.name, text, length);
    if (text[length])
        parse_number(parse_number(text + length, &word.fsn, &word.fib), &word.bsn, &word.bib);
    return word;
}

static void send_msu(struct bench *bench, const char *word)
{
    struct level2 *link = bench->link;
    uint8_t message[BENCH_MSU_LENGTH];
    bench_fill_msu(message, ++bench->msus);
    bench->outcome = strcmp(word, "urgent") == 0
                         ? link->ops->send_urgent(link, message, sizeof message)
                         : link->ops->send(link, message, sizeof message, strcmp(word, "msu") != 0);
}

static bool request(struct bench *bench, const char *word, int number)
{
    struct level2 *link = bench->link;
    bool on = strncmp(word, "no-", 3) != 0;
    const char *subject = on ? word : word + 3;
    if (!strcmp(word, "start"))
        link->ops->start(link);
    else if (!strcmp(word, "stop"))
        link->ops->stop(link);
    else if (!strcmp(subject, "emergency"))
        link->ops->set_emergency(link, on);
    else if (!strcmp(subject, "lpo"))
        link->ops->set_local_outage(link, on);
    else if (!strcmp(word, "flush") || !strcmp(word, "continue"))
        link->ops->end_outage(link, word[0] == 'f');
    else if (!strcmp(word, "msu") || !strcmp(word, "management") || !strcmp(word, "urgent"))
        send_msu(bench, word);
    else if (!strcmp(word, "bsnt"))
        link->ops->retrieve_bsnt(link);
    else if (!strcmp(word, "retrieve") || !strcmp(word, "retrieve-unsent"))
        link->ops->retrieve(link, word[8] ? RETRIEVE_UNSENT : RETRIEVE_AFTER_FSN, (uint32_t)number);
    else if (!strcmp(word, "retrieve-short"))
        link->ops->retrieve(link, RETRIEVE_AFTER_SHORT_FSN, (uint32_t)number);
    else if (!strcmp(subject, "busy"))
        terminal_set_receive_congestion(terminal_of(link), on ? RECEIVE_ACCEPT : RECEIVE_CLEAR);
    else if (!strcmp(word, "busy-discard"))
        terminal_set_receive_congestion(terminal_of(link), RECEIVE_DISCARD);
    else if (!strcmp(word, "restarts"))
        bench->restarts = true;
    else
        return false;
    return true;
}

/* Words such as ?congested, ?in-service and ?flushed(2). */
static void check(const struct bench *bench, const char *word, int number)
{
    static const struct sigstp_choice outcomes[] = {{"queued", LEVEL2_QUEUED},
                                                    {"congested", LEVEL2_QUEUED_CONGESTED},
                                                    {"full", LEVEL2_FULL},
                                                    {0}};
    const struct sigstp_choice *outcome = choice_find(outcomes, word);
    if (outcome) {
        assert_int_equal(bench->outcome, outcome->value);
        return;
    }
    const struct counter_group *group = TAILQ_FIRST(&bench->registry.groups);
    for (size_t i = 0; i < group->table->count; i++) {
        const struct counter_info *row = &group->table->rows[i];
        if (strcmp(word, row->label ? row->label_value : row->name) == 0) {
            assert_int_equal(group->values[i], number);
            return;
        }
    }
    assert_string_equal(bench->link->ops->state_name(bench->link), word);
}

static void command(struct bench *bench, const char *word)
{
    struct wire_word parsed = {0};
    char name[BENCH_WORD] = {0};
    size_t length = strcspn(word, "(");
    memcpy(name, word, length);
    if (word[length])
        parse_number(word + length, &parsed.fsn, &parsed.fib);
    if (name[0] == '?') {
        check(bench, name + 1, parsed.fsn);
        return;
    }
    bench->in_request = true;
    bool known = request(bench, name, parsed.fsn);
    bench->in_request = false;
    if (!known && !bench->far_end->command(bench, name, parsed.fsn))
        fail_msg("unknown word %s", word);
}

static void step(struct bench *bench, const char *word, const char *rest)
{
    if (word[0] == '>') {
        struct wire_word parsed = parse_wire_word(word + 1);
        bench->far_end->send(bench, &parsed);
    } else if (word[0] == '<') {
        bench->far_end->collect(bench, bench->sent.first == bench->sent.end);
        expect(&bench->sent, word + 1, rest);
    } else if (word[0] == '!') {
        expect(&bench->told, word + 1, rest);
    } else if (word[0] == '+') {
        pass_time(bench, strtoul(word + 1, NULL, 10));
    } else if (word[0] == '=') {
        pass_time(bench, strtoul(word + 1, NULL, 10) - 1);
        assert_quiet(bench, word);
        pass_time(bench, 1);
    } else {
        command(bench, word);
    }
    pass_time(bench, 0);
}

static void play(struct bench *bench, const char *script)
{
    char word[BENCH_WORD];
    for (int used; sscanf(script, "%95s%n", word, &used) == 1;) {
        script += used;
        bool conditional = word[0] == 'm' && strchr(word, ':');
        if (conditional && strncmp(word, bench->far_end->protocol, 4) != 0)
            continue;
        char *times = strchr(word, '*');
        if (times)
            *times++ = '\0';
        for (long n = times ? strtol(times, NULL, 10) : 1; n > 0; n--)
            step(bench, conditional ? word + sizeof "mtp2" : word, script);
    }
}

static struct bench *set_up(const struct far_end *far_end, const char *script)
{
    static struct bench bench;
    bench = (struct bench){.far_end = far_end};
    log_set_all_levels(LEVEL_ERROR);
    counter_registry_init(&bench.registry);
    far_end->open(&bench);
    bench.link->user_ops = &level3;
    bench.link->user = &bench;
    play(&bench, far_end->prelude);
    play(&bench, script);
    assert_quiet(&bench, "the end");
    return &bench;
}

static void tear_down(struct bench *bench)
{
    bench->far_end->close(bench);
    assert_int_equal(bench->timers.running, 0);
}

void bench_run(const struct far_end *far_end, const char *script)
{
    tear_down(set_up(far_end, script));
}

void bench_run_at_random(const struct far_end *far_end, const char *opening, const char *words,
                         uint64_t seed)
{
    struct bench *bench = set_up(far_end, opening);
    struct random random = {seed};
    for (int steps = 0; steps < 60; steps++) {
        const char *at = words + random_below(&random, (uint32_t)strlen(words));
        while (at > words && at[-1] != ' ')
            at--;
        char word[BENCH_WORD];
        sscanf(at, "%95s", word);
        play(bench, word);
        bench->sent.first = bench->sent.end;
        bench->told.first = bench->told.end;
    }
    tear_down(bench);
}

static const struct far_end *far_end_of_cases;

static void run_case(void **state)
{
    bench_run(far_end_of_cases, *state);
}

int bench_run_cases(const struct far_end *far_end, const struct scripted_case *const tables[])
{
    static struct CMUnitTest tests[256];
    size_t count = 0;
    far_end_of_cases = far_end;
    for (; *tables; tables++)
        for (const struct scripted_case *row = *tables; row->name && count < COUNT_OF(tests); row++)
            tests[count++] = (struct CMUnitTest){
                .name = row->name, .test_func = run_case, .initial_state = (void *)row->script};
    return count == COUNT_OF(tests) ||
           _cmocka_run_group_tests(far_end->protocol, tests, count, NULL, NULL);
}
