#include "mtp/sls_share.h"
#include "test/support/unit.h"

#include <string.h>

static int sharers[SLS_COUNT];

static unsigned count_of(void *const *owners, const void *owner)
{
    unsigned count = 0;
    for (size_t sls = 0; sls < SLS_COUNT; sls++)
        count += owners[sls] == owner;
    return count;
}

TEST(shares_are_the_ideal_ones_and_nothing_moves_that_need_not)
{
    struct random random = {16};
    void *owners[SLS_COUNT] = {NULL};
    for (unsigned round = 0; round < 5000; round++) {
        uint32_t first = random_below(&random, 4);
        uint32_t count = 1 + random_below(&random, 7);
        void *ideal[SLS_COUNT];
        void *before[SLS_COUNT];
        for (size_t sls = 0; sls < SLS_COUNT; sls++)
            ideal[sls] = &sharers[first + sls % count];
        memcpy(before, owners, sizeof before);

        sls_rebalance(owners, ideal);

        for (const int *sharer = sharers; sharer < sharers + SLS_COUNT; sharer++) {
            unsigned kept = 0;
            for (size_t sls = 0; sls < SLS_COUNT; sls++)
                kept += before[sls] == sharer && owners[sls] == sharer;
            assert_int_equal(count_of(owners, sharer), count_of(ideal, sharer));
            assert_int_equal(kept, MIN_OF(count_of(before, sharer), count_of(ideal, sharer)));
        }
    }
}

RUN_TESTS(cmocka_unit_test(shares_are_the_ideal_ones_and_nothing_moves_that_need_not))
