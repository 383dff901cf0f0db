#include "plugins/screen/rule.h"

#include "base/macros.h"
#include "base/memory.h"
#include "plugins/common/counters.h"
#include "tup/message.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ONE_MSU = 1000 };

static const struct counter_info counter_rows[RULE_COUNTERS] = {
    [RULE_MATCHED] = {"msus_matched", "MSUs that reached the rule and matched it"},
    [RULE_OVER_LIMIT] = {"msus_over_limit", "Those beyond its rate limit"},
    [RULE_DROPPED] = {"msus_dropped", "Those that it dropped"},
    [RULE_RELEASED] = {"calls_released", "Dropped IAMs that it answered with a REL"},
};

static const struct counter_table counter_table = {"screen_rule", counter_rows, RULE_COUNTERS};

struct rule *rule_new(struct sigstp_host *host, const char *name)
{
    struct rule *rule = allocate(sizeof *rule);
    snprintf(rule->name, sizeof rule->name, "%s", name);
    rule->counters = (struct counter_group){
        .table = &counter_table, .instance = rule->name, .values = rule->counts};
    rule->published = plugin_publish(host, &rule->counters);
    return rule;
}

void rule_free(struct sigstp_host *host, struct rule *rule)
{
    host->withdraw(rule->published);
    prefixes_release(&rule->called);
    prefixes_release(&rule->calling);
    free(rule);
}

static void fill_prefixes(struct prefix_table *table, text_list prefixes)
{
    prefixes_release(table);
    FOR_EACH(prefix, prefixes)
        prefixes_add(table, *prefix, table);
}

void rule_configure(struct rule *rule, const struct rule_settings *settings)
{
    rule->settings = settings;
    rule->si_mask = rule_si_mask(settings);
    memset(rule->message_types, 0, sizeof rule->message_types);
    FOR_EACH(message, settings->messages) {
        unsigned type = (uint8_t)message_type_of(*message);
        rule->message_types[type / 8] |= 1U << type % 8;
    }
    fill_prefixes(&rule->called, settings->called);
    fill_prefixes(&rule->calling, settings->calling);
}

static bool point_code_matches(point_code_list list, uint32_t point_code)
{
    FOR_EACH(prefix, list) {
        if (sigstp_prefix_has(*prefix, point_code))
            return true;
    }
    return !list.count;
}

static bool origin_matches(text_list names, const struct sigstp_origin *origin)
{
    FOR_EACH(name, names) {
        if (strcmp(*name, origin->name) == 0 || (origin->peer && strcmp(*name, origin->peer) == 0))
            return true;
    }
    return !names.count;
}

/* Its own length does not hide a number: only its first digits matter. */
static void read_isup_number(const struct isup_message *iam, uint8_t code,
                             struct subject_number *to)
{
    const struct isup_parameter *found = isup_find(iam, code);
    struct isup_parameter start = found ? *found : (struct isup_parameter){0};
    start.length = MIN_OF(start.length, ISUP_MAX_DIGITS / 2);
    struct isup_number number;
    isup_number_of(&start, &number);
    to->present = found;
    memcpy(to->digits, number.digits, number.count + 1U);
}

/* A fault elsewhere in the message does not hide a number that could be read. */
static void read_numbers(struct subject *subject)
{
    const struct sigstp_msu *msu = subject->msu;
    subject->decoded = true;
    if (msu->si == SIGSTP_SI_ISUP) {
        struct isup_message iam;
        isup_decode(&iam, msu->data, msu->length);
        read_isup_number(&iam, ISUP_CALLED_NUMBER, &subject->called);
        read_isup_number(&iam, ISUP_CALLING_NUMBER, &subject->calling);
        return;
    }
    struct tup_message iam;
    tup_decode(msu, &iam);
    subject->called.present = true;
    subject->calling.present = tup_setup_has(&iam.setup, TUP_WITH_CALLING);
    memcpy(subject->called.digits, iam.setup.digits, sizeof iam.setup.digits);
    memcpy(subject->calling.digits, iam.setup.calling.digits, sizeof iam.setup.calling.digits);
}

static bool number_matches(const struct prefix_table *table, const struct subject_number *number,
                           bool match_incomplete)
{
    if (!number->present)
        return false;
    struct prefix_match match = prefixes_match(table, number->digits);
    return match.value || (match.may_lengthen && match_incomplete);
}

static bool begins_call(const struct sigstp_msu *msu)
{
    if (msu->si == SIGSTP_SI_ISUP)
        return isup_type_of(msu->data, msu->length) == ISUP_IAM;
    return tup_format_of(tup_type_of(msu->data, msu->length)) == TUP_FORMAT_SETUP;
}

static bool type_matches(const struct rule *rule, const struct sigstp_msu *msu)
{
    unsigned type = isup_type_of(msu->data, msu->length);
    return msu->length >= ISUP_HEADER_LENGTH && rule->message_types[type / 8] >> type % 8 & 1;
}

static bool content_matches(const struct rule *rule, struct subject *subject)
{
    const struct rule_settings *settings = rule->settings;
    if (settings->messages.count && !type_matches(rule, subject->msu))
        return false;
    if (!settings->called.count && !settings->calling.count)
        return true;
    if (!begins_call(subject->msu))
        return false;
    if (!subject->decoded)
        read_numbers(subject);
    return (!settings->called.count ||
            number_matches(&rule->called, &subject->called, settings->match_incomplete)) &&
           (!settings->calling.count || number_matches(&rule->calling, &subject->calling, false));
}

bool rule_matches(const struct rule *rule, struct subject *subject)
{
    const struct rule_settings *settings = rule->settings;
    const struct sigstp_msu *msu = subject->msu;
    return rule->si_mask >> msu->si & 1 && point_code_matches(settings->dpc, msu->dpc) &&
           point_code_matches(settings->opc, msu->opc) &&
           origin_matches(settings->from, subject->origin) && content_matches(rule, subject);
}

bool rule_within_limit(struct rule *rule, uint64_t now_ms)
{
    const struct rule_settings *settings = rule->settings;
    uint64_t rate = settings->rate_limit.value;
    uint64_t room = (settings->burst.given ? settings->burst.value : rate) * ONE_MSU;
    /* At n MSUs a second, n thousandths leak away in each millisecond. */
    uint64_t leaked = MIN_OF(now_ms - rule->last_leak_ms, room) * rate;
    uint64_t debt = MIN_OF(rule->debt, room);
    rule->debt = debt - MIN_OF(debt, leaked);
    rule->last_leak_ms = now_ms;
    if (rule->debt + ONE_MSU > room)
        return false;
    rule->debt += ONE_MSU;
    return true;
}
