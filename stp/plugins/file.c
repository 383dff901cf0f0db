#include "stp/plugins/file.h"

#include "base/buffer.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    GATHER_MS = 10, /* between writes, so that a busy loop seldom has to wake the thread */
    RETRY_MS = 500,
    INSPECT_MS = 250,
    FINISH_S = 5,
};

struct batch {
    struct buffer octets;
    size_t records;
};

struct sigstp_file {
    /* The loop's. */
    struct file_set *set;
    LIST_ENTRY(sigstp_file) entry;
    char *path;
    struct stat identity;
    unsigned users;
    size_t backlog;
    struct timer inspection;
    int reported_failure;
    pthread_t thread;

    /* The thread's. */
    int descriptor;
    struct batch writing;
    size_t written; /* of that batch */

    /* Shared. */
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct batch waiting;
    size_t unwritten; /* octets in both batches */
    int failure;
    bool idle;
    bool closing;
};

/* The thread */

/* 0, or the errno. A failed batch carries on where it stopped, so no record is torn. */
static int write_batch(struct sigstp_file *file)
{
    struct buffer *octets = &file->writing.octets;
    while (file->written < buffer_length(octets)) {
        ssize_t length = write(file->descriptor, buffer_front(octets) + file->written,
                               buffer_length(octets) - file->written);
        if (length <= 0)
            return length ? errno : EIO;
        file->written += (size_t)length;
    }
    return 0;
}

static void take_back_partial_batch(struct sigstp_file *file)
{
    struct stat status;
    if (!file->written || fstat(file->descriptor, &status) || status.st_size < (off_t)file->written)
        return;
    if (!ftruncate(file->descriptor, status.st_size - (off_t)file->written))
        file->written = 0;
}

/* With the lock held. */
static void pause_unless_closing(struct sigstp_file *file, long milliseconds)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += milliseconds * 1000000;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    if (!file->closing)
        pthread_cond_clockwait(&file->wake, &file->lock, CLOCK_MONOTONIC, &until);
}

/* With the lock held; false when there will be no more. */
static bool await_batch(struct sigstp_file *file)
{
    while (!file->unwritten && !file->closing) {
        file->idle = true;
        pthread_cond_wait(&file->wake, &file->lock);
    }
    if (!file->writing.records) {
        struct batch empty = file->writing;
        file->writing = file->waiting;
        file->waiting = empty;
    }
    return file->unwritten;
}

static void *write_until_closed(void *context)
{
    struct sigstp_file *file = context;
    pthread_mutex_lock(&file->lock);
    while (await_batch(file)) {
        bool last_chance = file->closing;
        pthread_mutex_unlock(&file->lock);
        int failure = write_batch(file);
        pthread_mutex_lock(&file->lock);
        file->failure = failure;
        if (failure && last_chance)
            break;
        if (!failure) {
            file->unwritten -= file->written;
            buffer_consume(&file->writing.octets, file->written);
            file->writing.records = file->written = 0;
        }
        pause_unless_closing(file, failure ? RETRY_MS : GATHER_MS);
    }
    pthread_mutex_unlock(&file->lock);
    take_back_partial_batch(file);
    close(file->descriptor);
    return NULL;
}

/* The loop */

/* Once the thread has ended, or if it never began. */
static void free_file(struct sigstp_file *file)
{
    size_t lost = file->writing.records + file->waiting.records;
    if (lost)
        LOG(LEVEL_ERROR, FROM_PLUGIN, "%s: %zu records are lost: %s", file->path, lost,
            strerror(file->failure));
    timer_stop(file->set->timers, &file->inspection);
    LIST_REMOVE(file, entry);
    buffer_release(&file->writing.octets);
    buffer_release(&file->waiting.octets);
    pthread_cond_destroy(&file->wake);
    pthread_mutex_destroy(&file->lock);
    free(file->path);
    free(file);
}

static void inspect(struct timer *timer)
{
    struct sigstp_file *file = CONTAINER_OF(timer, struct sigstp_file, inspection);
    if (!file->users && !pthread_tryjoin_np(file->thread, NULL)) {
        free_file(file);
        return;
    }
    pthread_mutex_lock(&file->lock);
    int failure = file->failure;
    bool unfinished = file->unwritten || !file->users;
    pthread_mutex_unlock(&file->lock);

    if (failure && failure != file->reported_failure)
        LOG_LIMITED(LEVEL_ERROR, FROM_PLUGIN,
                    "cannot write %s: %s; up to %zu octets will wait, and later records are lost",
                    file->path, strerror(failure), file->backlog);
    else if (!failure && file->reported_failure)
        LOG_LIMITED(LEVEL_WARNING, FROM_PLUGIN, "%s can be written again", file->path);
    file->reported_failure = failure;
    if (unfinished)
        timer_start(file->set->timers, timer, INSPECT_MS, inspect);
}

static struct sigstp_file *find_open(struct file_set *set, const struct stat *identity)
{
    struct sigstp_file *file;
    LIST_FOREACH(file, &set->files, entry) {
        if (file->users && file->identity.st_dev == identity->st_dev &&
            file->identity.st_ino == identity->st_ino)
            return file;
    }
    return NULL;
}

static struct sigstp_file *cannot_open(const char *path, int descriptor, int failure,
                                       struct sigstp_error *error)
{
    snprintf(error->text, sizeof error->text, "cannot open %s: %s", path, strerror(failure));
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

struct sigstp_file *file_open(struct file_set *set, const char *path, size_t backlog,
                              struct sigstp_error *error)
{
    /* Opening a pipe that nobody reads must fail rather than wait; writing to one may wait. */
    int descriptor = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK, 0640);
    struct stat identity;
    if (descriptor < 0 || fstat(descriptor, &identity) || fcntl(descriptor, F_SETFL, O_APPEND))
        return cannot_open(path, descriptor, errno, error);

    struct sigstp_file *file = find_open(set, &identity);
    if (file) {
        close(descriptor);
        file->users++;
        file->backlog = backlog;
        return file;
    }
    file = allocate(sizeof *file);
    *file = (struct sigstp_file){.set = set,
                                 .path = copy_string(path),
                                 .identity = identity,
                                 .users = 1,
                                 .backlog = backlog,
                                 .descriptor = descriptor,
                                 .writing.octets.limit = SIZE_MAX / 2,
                                 .waiting.octets.limit = SIZE_MAX / 2,
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .wake = PTHREAD_COND_INITIALIZER};
    LIST_INSERT_HEAD(&set->files, file, entry);
    int failure = thread_start(&file->thread, write_until_closed, file);
    if (!failure)
        return file;
    free_file(file);
    return cannot_open(path, descriptor, failure, error);
}

bool file_append(struct sigstp_file *file, const void *record, size_t length)
{
    if (!length)
        return true;
    pthread_mutex_lock(&file->lock);
    bool fits = file->unwritten + length <= file->backlog;
    if (fits) {
        buffer_append_copy(&file->waiting.octets, record, length);
        file->waiting.records++;
        file->unwritten += length;
        if (file->idle)
            pthread_cond_signal(&file->wake);
        file->idle = false;
    }
    pthread_mutex_unlock(&file->lock);
    if (!timer_running(&file->inspection))
        timer_start(file->set->timers, &file->inspection, INSPECT_MS, inspect);
    return fits;
}

void file_close(struct sigstp_file *file)
{
    if (!file || --file->users)
        return;
    pthread_mutex_lock(&file->lock);
    file->closing = true;
    pthread_cond_signal(&file->wake);
    pthread_mutex_unlock(&file->lock);
    timer_start(file->set->timers, &file->inspection, INSPECT_MS, inspect);
}

void files_finish(struct file_set *set)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += FINISH_S;
    for (struct sigstp_file *file = LIST_FIRST(&set->files), *next; file; file = next) {
        next = LIST_NEXT(file, entry);
        if (!pthread_timedjoin_np(file->thread, NULL, &until)) {
            free_file(file);
            continue;
        }
        /* The thread is stuck in a write, and keeps the memory until the process ends. */
        LOG(LEVEL_ERROR, FROM_PLUGIN, "%s: gave up waiting for the last records", file->path);
        timer_stop(set->timers, &file->inspection);
        LIST_REMOVE(file, entry);
        pthread_detach(file->thread);
    }
}
