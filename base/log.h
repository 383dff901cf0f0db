/* The process's log: levels by subsystem, a replaceable sink, and a limit for repeating faults. */
#pragma once

#include "base/macros.h"

#include <sigstp/schema.h>
#include <stdint.h>

enum log_level { LEVEL_ERROR, LEVEL_WARNING, LEVEL_INFO, LEVEL_DEBUG };

enum log_subsystem {
    FROM_NODE,
    FROM_NET,
    FROM_MTP,
    FROM_M3UA,
    FROM_LINK,
    FROM_ISUP,
    FROM_TUP,
    FROM_PLUGIN,
    LOG_SUBSYSTEM_COUNT,
};

enum {
    LOG_MAX_TEXT = 512,
    /* LOG_LIMITED lets this many lines through from one place in each period. */
    LOG_BURST = 10,
    LOG_PERIOD_S = 10,
};

/* In the order of their enums. */
extern const struct sigstp_choice log_level_names[];
extern const struct sigstp_choice log_subsystem_names[];

extern enum log_level log_levels[LOG_SUBSYSTEM_COUNT];

/* `text` is one line, with control characters replaced. */
typedef void log_sink(void *context, enum log_level level, enum log_subsystem subsystem,
                      const char *text);

/* NULL restores the default, which writes to stderr. */
void log_set_sink(log_sink *sink, void *context);

void log_set_all_levels(enum log_level level);

struct log_limit {
    int64_t period_start_s;
    uint32_t written;
    uint32_t suppressed;
};

/* `limit` may be NULL. */
void log_write(struct log_limit *limit, enum log_level level, enum log_subsystem subsystem,
               const char *format, ...) PRINTF_LIKE(4, 5);

/* For what one peer can cause at will, where a line about each of many peers is still wanted. */
#define LOG_WITHIN(limit, level, subsystem, ...)                                                   \
    do {                                                                                           \
        if ((level) <= log_levels[subsystem])                                                      \
            log_write(limit, level, subsystem, __VA_ARGS__);                                       \
    } while (0)

#define LOG(level, subsystem, ...) LOG_WITHIN(NULL, level, subsystem, __VA_ARGS__)

/* For whatever a peer can cause at will. */
#define LOG_LIMITED(level, subsystem, ...)                                                         \
    do {                                                                                           \
        static struct log_limit limit_here;                                                        \
        if ((level) <= log_levels[subsystem])                                                      \
            log_write(&limit_here, level, subsystem, __VA_ARGS__);                                 \
    } while (0)
