#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

const struct sigstp_choice log_level_names[] = {
    {"error", LEVEL_ERROR},
    {"warning", LEVEL_WARNING},
    {"info", LEVEL_INFO},
    {"debug", LEVEL_DEBUG},
    {0},
};

const struct sigstp_choice log_subsystem_names[] = {
    {"node", FROM_NODE}, {"net", FROM_NET},       {"mtp", FROM_MTP},
    {"m3ua", FROM_M3UA}, {"link", FROM_LINK},     {"isup", FROM_ISUP},
    {"tup", FROM_TUP},   {"plugin", FROM_PLUGIN}, {0},
};

enum log_level log_levels[LOG_SUBSYSTEM_COUNT];

static void write_to_stderr(void *context UNUSED, enum log_level level,
                            enum log_subsystem subsystem, const char *text)
{
    fprintf(stderr, "%s %s: %s\n", log_level_names[level].name, log_subsystem_names[subsystem].name,
            text);
}

static log_sink *current_sink = write_to_stderr;
static void *sink_context;

void log_set_sink(log_sink *sink, void *context)
{
    current_sink = sink ? sink : write_to_stderr;
    sink_context = context;
}

void log_set_all_levels(enum log_level level)
{
    for (size_t i = 0; i < LOG_SUBSYSTEM_COUNT; i++)
        log_levels[i] = level;
}

static bool within_limit(struct log_limit *limit)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    if (!limit->written || now.tv_sec - limit->period_start_s >= LOG_PERIOD_S) {
        limit->period_start_s = now.tv_sec;
        limit->written = 0;
    }
    if (limit->written == LOG_BURST) {
        limit->suppressed++;
        return false;
    }
    limit->written++;
    return true;
}

void log_write(struct log_limit *limit, enum log_level level, enum log_subsystem subsystem,
               const char *format, ...)
{
    if (limit && !within_limit(limit))
        return;

    char text[LOG_MAX_TEXT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    if (limit && limit->suppressed) {
        size_t length = strlen(text);
        snprintf(text + length, sizeof text - length, " (and %u more like it)", limit->suppressed);
        limit->suppressed = 0;
    }
    /* Names and peers' strings must not be able to forge a line or drive a terminal. */
    for (char *at = text; *at; at++) {
        if ((unsigned char)*at < 0x20 || *at == 0x7f)
            *at = '?';
    }
    current_sink(sink_context, level, subsystem, text);
}
