/* What every unit test includes: cmocka, octets written in hex, and seeded random numbers. */
#pragma once

#include "base/macros.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state UNUSED)

/* An argument, such as "*timer*", picks the tests to run. */
#define RUN_TESTS(...)                                                                             \
    int main(int argc, char **argv)                                                                \
    {                                                                                              \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);                                         \
        return cmocka_run_group_tests(tests, NULL, NULL);                                          \
    }

struct octets {
    uint8_t bytes[1024];
    size_t length;
};

/* "01 0a ff"; spaces are free. */
struct octets hex(const char *text);

#define assert_hex_equal(bytes, length, expected)                                                  \
    assert_hex_equal_at(bytes, length, expected, __FILE__, __LINE__)
void assert_hex_equal_at(const uint8_t *bytes, size_t length, const char *expected,
                         const char *file, int line);

/* The same seed gives the same numbers everywhere. */
struct random {
    uint64_t seed;
};

/* From 0 to `bound` - 1. */
uint32_t random_below(struct random *random, uint32_t bound);
