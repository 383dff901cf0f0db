#include "base/bytes.h"
#include "test/support/unit.h"

TEST(reader_takes_both_byte_orders)
{
    struct octets input = hex("01 02 03 04 05 06");
    struct reader reader = reader_of(input.bytes, input.length);
    assert_int_equal(read_be(&reader, 3), 0x010203);
    assert_int_equal(read_le(&reader, 3), 0x060504);
    assert_false(reader.failed);
}

TEST(reader_stays_failed_after_an_overrun)
{
    struct octets input = hex("01 02 03");
    struct reader reader = reader_of(input.bytes, input.length);
    assert_true(read_part(&reader, 4).failed);
    assert_int_equal(read_u8(&reader), 0);
    assert_true(reader.failed);
}

TEST(writer_stops_at_its_capacity)
{
    uint8_t room[5];
    struct writer writer = writer_of(room, sizeof room);
    write_be(&writer, 0x0102, 2);
    write_le(&writer, 0x0304, 2);
    write_be(&writer, 0x0506, 2);
    write_u8(&writer, 7);
    assert_true(writer.failed);
    assert_hex_equal(room, writer.length, "01 02 04 03");
}

RUN_TESTS(cmocka_unit_test(reader_takes_both_byte_orders),
          cmocka_unit_test(reader_stays_failed_after_an_overrun),
          cmocka_unit_test(writer_stops_at_its_capacity))
