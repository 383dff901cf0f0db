/* The entry points of libFuzzer, which leaves alone the arguments that start with two dashes. */
#include "test/fuzz/target.h"

#include <limits.h>
#include <sanitizer/lsan_interface.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

int initialize(const int *argc, char ***argv) __asm__("LLVMFuzzerInitialize");
int test_one_input(const uint8_t *input, size_t length) __asm__("LLVMFuzzerTestOneInput");

/*
 * No wire format has a field of 64 bits. Such comparisons are mostly UBSan's checks of pointers,
 * which would crowd the others out of what the mutator remembers.
 */
void skip_comparison(uint64_t a, uint64_t b) __asm__("__wrap___sanitizer_cov_trace_cmp8");
void skip_constant(uint64_t a, uint64_t b) __asm__("__wrap___sanitizer_cov_trace_const_cmp8");

void skip_comparison(uint64_t a UNUSED, uint64_t b UNUSED)
{
}

void skip_constant(uint64_t a UNUSED, uint64_t b UNUSED)
{
}

static const struct fuzz_target *target;
static const char *seed_folder;
static bool codecs_alone;
static long cpu_seconds; /* 0 for no limit */

static const char *option(char **arguments, const char *prefix)
{
    for (; *arguments; arguments++) {
        if (strncmp(*arguments, prefix, strlen(prefix)) == 0)
            return *arguments + strlen(prefix);
    }
    return NULL;
}

static void write_seed(const uint8_t *seed, size_t length)
{
    static unsigned count;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%u", seed_folder, ++count);
    FILE *file = fopen(path, "wbe");
    REQUIRE(file && fwrite(seed, 1, length, file) == length && fclose(file) == 0);
}

int initialize(const int *argc UNUSED, char ***argv)
{
    const char *name = option(*argv, "--target=");
    if (!name) {
        for (const struct fuzz_target *const *each = fuzz_targets; *each; each++)
            printf("%s %s\n", (*each)->name, (*each)->has_codecs ? "codecs" : "");
        exit(0);
    }
    target = fuzz_begin(name);
    seed_folder = option(*argv, "--seeds=");
    if (seed_folder)
        target->make_seeds(write_seed);
    codecs_alone = target->has_codecs && option(*argv, "--codecs");
    const char *limit = option(*argv, "--cpu-seconds=");
    cpu_seconds = limit ? strtol(limit, NULL, 10) : 0;
    return 0;
}

/*
 * libFuzzer's own limit is of wall time, which a busy machine would shorten. On SIGUSR1 it prints
 * its figures and leaves by _Exit, so the sanitizer's last search for leaks is made here.
 */
static void stop_when_time_is_spent(void)
{
    if (cpu_seconds && clock() / CLOCKS_PER_SEC >= cpu_seconds) {
        __lsan_do_leak_check();
        raise(SIGUSR1);
    }
}

int test_one_input(const uint8_t *input, size_t length)
{
    (codecs_alone ? fuzz_run_codecs : fuzz_run)(target, input, length);
    stop_when_time_is_spent();
    return 0;
}
