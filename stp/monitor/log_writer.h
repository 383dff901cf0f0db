/*
 * The log of a running node. A thread does the writing, so that a reader who has stopped costs log
 * lines and never traffic. There is one for the process, as there is one stderr.
 */
#pragma once

#include "base/error.h"
#include "config/monitoring.h"

enum {
    LOG_QUEUE_LIMIT = 1 << 20, /* octets that may wait */
    LOG_FLUSH_MS = 1000,
};

/* Takes over the log's sink. */
bool log_writer_start(int descriptor, struct error *error);

/* Sets the format and every level. */
void log_writer_configure(const struct log_settings *settings);

uint64_t log_writer_lines_lost(void);

/* Waits up to LOG_FLUSH_MS for what is queued. Later lines go straight to stderr. */
void log_writer_stop(void);
