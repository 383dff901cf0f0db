/* Files that plugins append to. Each has a thread, so that no disk can stall the loop. */
#pragma once

#include "base/timer.h"

#include <sigstp/plugin.h>
#include <sys/queue.h>

struct file_set {
    struct timer_queue *timers;
    LIST_HEAD(, sigstp_file) files; /* closed ones too, until their threads have ended */
};

/* A file that is open already is shared, which keeps its records in order across a reload. */
struct sigstp_file *file_open(struct file_set *set, const char *path, size_t backlog,
                              struct sigstp_error *error);
bool file_append(struct sigstp_file *file, const void *record, size_t length);
void file_close(struct sigstp_file *file);

/* Once all are closed: waits a few seconds at most for what is still to be written. */
void files_finish(struct file_set *set);
