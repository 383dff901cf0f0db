/* A fuzz target: something that takes any octets, and the seeds that it starts from. */
#pragma once

#include "base/macros.h"

#include <stddef.h>
#include <stdint.h>

enum { FUZZ_MAX_INPUT = 8192 };

typedef void seed_taker(const uint8_t *seed, size_t length);

struct fuzz_target {
    const char *name;
    void (*make_seeds)(seed_taker *take);
    /* One of these two: a node that plays the input as a script, or a function of its own. */
    const struct scene *scene;
    void (*run)(const uint8_t *input, size_t length);
};

/* Ends with NULL. */
extern const struct fuzz_target *const fuzz_targets[];

extern const struct fuzz_target m3ua_target, m2ua_target, m2pa_target, mtp2_target, mtp3_target,
    isup_target, tup_target, siup_target, capture_target, config_target, control_target,
    node_target;

/* Readies the process for that target; exits if there is none of the name. */
const struct fuzz_target *fuzz_begin(const char *name);

void fuzz_run(const struct fuzz_target *target, const uint8_t *input, size_t length);

/* A broken invariant ends the process as a crash does. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/* A copy of the exact size, so that the sanitizer sees a read past its end. The caller frees it. */
uint8_t *exact_copy(const uint8_t *bytes, size_t length);

/* Declares `stand_in`, which the linker calls in place of a function that meson.build lists. */
#define INSTEAD_OF(function, stand_in) __typeof__(function)(stand_in) __asm__("__wrap_" #function)
