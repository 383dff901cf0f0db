#include "mtp/label.h"
#include "test/support/unit.h"

static void assert_label(enum mtp_variant variant, const char *text, uint32_t opc, uint32_t dpc,
                         uint8_t sls)
{
    struct octets message = hex(text);
    struct sigstp_msu msu;
    assert_true(label_decode(variant, message.bytes, message.length, &msu));
    assert_int_equal(msu.opc, opc);
    assert_int_equal(msu.dpc, dpc);
    assert_int_equal(msu.sls, sls);
    assert_int_equal(msu.ni, 2);
    assert_int_equal(msu.mp, 1);
    assert_int_equal(msu.si, 5);
    assert_hex_equal(msu.data, msu.length, "aa");
    assert_true(label_fits(variant, &msu));

    uint8_t again[16];
    struct writer writer = writer_of(again, sizeof again);
    label_encode(variant, &msu, &writer);
    assert_hex_equal(again, writer.length, text);
    assert_true(label_decode(variant, message.bytes, message.length - 1, &msu));
    assert_false(label_decode(variant, message.bytes, message.length - 2, &msu));
}

TEST(each_variant_has_its_layout)
{
    assert_label(VARIANT_ITU, "95 34d2489a aa", 0x2923, 0x1234, 9);
    assert_label(VARIANT_ANSI, "95 030201 060504 f7 aa", 0x040506, 0x010203, 0xf7);
    assert_label(VARIANT_CHINA, "95 030201 060504 07 aa", 0x040506, 0x010203, 7);
}

TEST(a_field_wider_than_the_label_does_not_fit)
{
    assert_false(label_fits(VARIANT_ITU, &(struct sigstp_msu){.opc = 1 << 14}));
    assert_false(label_fits(VARIANT_ANSI, &(struct sigstp_msu){.dpc = 1 << 24}));
    assert_false(label_fits(VARIANT_ITU, &(struct sigstp_msu){.si = 16}));
    assert_false(label_fits(VARIANT_ITU, &(struct sigstp_msu){.ni = 4}));
}

RUN_TESTS(cmocka_unit_test(each_variant_has_its_layout),
          cmocka_unit_test(a_field_wider_than_the_label_does_not_fit))
