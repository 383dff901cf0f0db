/* One rule of a screen: what it matches, its rate limit and its counters. */
#pragma once

#include "base/counters.h"
#include "isup/parameters.h"
#include "plugins/common/prefixes.h"
#include "plugins/screen/settings.h"

#include <sigstp/plugin.h>

enum rule_counter { RULE_MATCHED, RULE_OVER_LIMIT, RULE_DROPPED, RULE_RELEASED, RULE_COUNTERS };

struct rule {
    const struct rule_settings *settings;
    char name[72];
    uint16_t si_mask;
    uint8_t message_types[256 / 8];
    struct prefix_table called;
    struct prefix_table calling;
    uint64_t debt; /* a leaky bucket, in thousandths of an MSU */
    uint64_t last_leak_ms;
    uint64_t counts[RULE_COUNTERS];
    struct counter_group counters;
    struct sigstp_published *published;
};

struct subject_number {
    bool present;
    char digits[ISUP_MAX_DIGITS + 1];
};

/* An MSU under examination. An IAM is decoded when a rule first needs its numbers. */
struct subject {
    const struct sigstp_msu *msu;
    const struct sigstp_origin *origin;
    bool decoded;
    struct subject_number called;
    struct subject_number calling;
};

struct rule *rule_new(struct sigstp_host *host, const char *name);
void rule_free(struct sigstp_host *host, struct rule *rule);

/* Its counters and its bucket carry on. */
void rule_configure(struct rule *rule, const struct rule_settings *settings);

bool rule_matches(const struct rule *rule, struct subject *subject);

/* Takes one MSU from the rule's allowance; false if none is left. */
bool rule_within_limit(struct rule *rule, uint64_t now_ms);
