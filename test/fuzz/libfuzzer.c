/* The entry points of libFuzzer, which leaves alone the arguments that start with two dashes. */
#include "test/fuzz/target.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int initialize(const int *argc, char ***argv) __asm__("LLVMFuzzerInitialize");
int test_one_input(const uint8_t *input, size_t length) __asm__("LLVMFuzzerTestOneInput");

/*
 * No wire format has a field of 64 bits. Such comparisons are mostly UBSan's checks of pointers,
 * and recording them for the mutator took a third of each run.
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
            puts((*each)->name);
        exit(0);
    }
    target = fuzz_begin(name);
    seed_folder = option(*argv, "--seeds=");
    if (seed_folder)
        target->make_seeds(write_seed);
    return 0;
}

int test_one_input(const uint8_t *input, size_t length)
{
    fuzz_run(target, input, length);
    return 0;
}
