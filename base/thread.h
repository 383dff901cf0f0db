/* Threads, for the few jobs that may block. */
#pragma once

#include <pthread.h>

/*
 * As pthread_create, with every signal blocked in the new thread: signals are the loop's, and
 * SIGPIPE and SIGXFSZ become errors of a write.
 */
int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);
