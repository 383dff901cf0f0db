#include "base/memory.h"
#include "circuit/pool.h"
#include "test/support/unit.h"

#include <string.h>

enum { SIZE = 1001, COUNT = 3 * HUGE_PAGE_SIZE / SIZE };

TEST(objects_are_zeroed_aligned_and_apart_in_small_slabs_and_huge)
{
    static const uint8_t zeros[SIZE];
    static uint8_t *objects[COUNT];
    struct pool pool = {0};
    for (unsigned round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT; i++) {
            objects[i] = pool_take(&pool, SIZE);
            assert_int_equal((uintptr_t)objects[i] % _Alignof(max_align_t), 0);
            assert_int_equal(memcmp(objects[i], zeros, SIZE), 0);
            memset(objects[i], (int)(1 + i % 255), SIZE);
        }
        for (size_t i = 0; i < COUNT; i++) {
            assert_int_equal(objects[i][0], 1 + i % 255);
            assert_int_equal(objects[i][SIZE - 1], 1 + i % 255);
            pool_give(&pool, objects[i], SIZE);
        }
        assert_int_equal(pool.made, COUNT);
    }
    pool_release(&pool);
}

RUN_TESTS(cmocka_unit_test(objects_are_zeroed_aligned_and_apart_in_small_slabs_and_huge))
