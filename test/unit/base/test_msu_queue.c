#include "base/msu_queue.h"
#include "test/support/unit.h"

#include <string.h>

TEST(order_and_content_survive_growth_and_compaction)
{
    struct msu_queue queue = {.octets.limit = 64 * 1024};
    struct random random = {1};
    uint8_t data[300];
    uint32_t pushed = 0;
    uint32_t popped = 0;
    for (unsigned step = 0; step < 50000; step++) {
        struct sigstp_msu msu = {.opc = pushed, .length = pushed % sizeof data, .data = data};
        if (random_below(&random, 100) < 52) {
            memset(data, (uint8_t)pushed, sizeof data);
            pushed += msu_queue_push(&queue, &msu);
        } else if (msu_queue_pop(&queue, &msu)) {
            memset(data, (uint8_t)popped, sizeof data);
            assert_int_equal(msu.opc, popped);
            assert_int_equal(msu.length, popped % sizeof data);
            assert_memory_equal(msu.data, data, msu.length);
            popped++;
        }
    }
    assert_int_equal(queue.count, pushed - popped);
    msu_queue_release(&queue);
}

TEST(a_full_queue_refuses)
{
    struct msu_queue queue = {.octets.limit = 48};
    struct sigstp_msu msu = {.length = 4, .data = (const uint8_t *)"abcd"};
    assert_true(msu_queue_push(&queue, &msu));
    assert_true(msu_queue_push(&queue, &msu));
    assert_false(msu_queue_push(&queue, &msu));
    msu_queue_release(&queue);
}

RUN_TESTS(cmocka_unit_test(order_and_content_survive_growth_and_compaction),
          cmocka_unit_test(a_full_queue_refuses))
