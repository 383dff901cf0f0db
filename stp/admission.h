/* Deciding whose an incoming association is. */
#pragma once

#include "stp/peers.h"

enum {
    /* Associations that have yet to say who they are. One more pushes out the oldest. */
    MAX_UNIDENTIFIED = 256,
    IDENTIFY_TIMEOUT_MS = 10000,
};

enum admission_counter {
    REFUSED_UNLISTED,
    REFUSED_SILENT,
    REFUSED_CROWDED,
    REFUSED_SHUTTING_DOWN,
    ADMISSION_COUNTER_COUNT,
};

/* One for each listener. */
struct admission {
    struct node *node;
    const struct listener_settings *settings;
    TAILQ_HEAD(, newcomer) waiting;
    size_t waiting_count;
    uint64_t counts[ADMISSION_COUNTER_COUNT];
    struct log_limit log_limits[ADMISSION_COUNTER_COUNT]; /* so that no reason drowns another */
    struct counter_group counters;
};

void admission_init(struct admission *admission, struct node *node);
void admission_configure(struct admission *admission, const struct listener_settings *settings);
void admission_release(struct admission *admission);

/* An association_opened, whose context is the struct admission. */
void admission_consider(void *context, struct association *association);

/* Considers again those that wait for this peer's names; with NULL, after a reload, all. */
void admission_review(struct admission *admission, const struct peer *resolved);
