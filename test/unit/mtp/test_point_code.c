#include "mtp/point_code.h"
#include "test/support/unit.h"

#include <string.h>

static struct point_code_format format_of(const char *text, enum mtp_variant variant)
{
    struct point_code_format format;
    struct error error;
    assert_true(point_code_format_parse(text, variant, &format, &error));
    return format;
}

TEST(every_spelling_means_the_same)
{
    /* Q.708: 3 bits of zone, 8 of area, 3 of point. */
    static const char *const spellings[] = {"2-100-3", "2.100.3", "002-0100-03",
                                            "4899",    "04899",   "0X1323"};
    struct point_code_format itu = format_of(NULL, VARIANT_ITU);
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        uint32_t point_code;
        struct error error;
        assert_true(point_code_parse(spellings[i], &itu, &point_code, &error));
        assert_int_equal(point_code, 2 * 2048 + 100 * 8 + 3);
    }
}

TEST(what_does_not_fit_is_refused)
{
    static const char *const faulty[] = {"",   "8-0-0", "0-256-0", "1-2", "1-2-3-4",   "16384",
                                         "-1", "1-2-",  "0x",      "1 2", "4294967297"};
    struct point_code_format itu = format_of(NULL, VARIANT_ITU);
    for (size_t i = 0; i < COUNT_OF(faulty); i++) {
        uint32_t point_code;
        struct error error;
        assert_false(point_code_parse(faulty[i], &itu, &point_code, &error));
        assert_non_null(strstr(error.text, "7-255-7"));
    }
}

TEST(a_format_must_add_up)
{
    struct point_code_format format = format_of("4-3-4-3", VARIANT_ITU);
    struct error error;
    assert_string_equal(point_code_print(0x3fff, &format).text, "15-7-15-7");
    assert_false(point_code_format_parse("3-8-3", VARIANT_ANSI, &format, &error));
    /* A refused format leaves the variant's own. */
    assert_string_equal(point_code_print(0xfa0102, &format).text, "250-1-2");
    assert_false(point_code_format_parse("14-0", VARIANT_ITU, &format, &error));
}

TEST(prefixes_read_back_as_written)
{
    static const char *const prefixes[] = {"2-100-0/11", "2-100-3", "default", "4-0-0/1"};
    struct point_code_format itu = format_of(NULL, VARIANT_ITU);
    struct sigstp_prefix prefix;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        assert_true(prefix_parse(prefixes[i], &itu, &prefix, &error));
        assert_string_equal(prefix_print(prefix, &itu).text, prefixes[i]);
    }
    assert_false(prefix_parse("2-100-0/15", &itu, &prefix, &error));
    assert_false(prefix_parse("2-100-3/11", &itu, &prefix, &error));
    assert_non_null(strstr(error.text, "write 2-100-0/11"));
}

RUN_TESTS(cmocka_unit_test(every_spelling_means_the_same),
          cmocka_unit_test(what_does_not_fit_is_refused), cmocka_unit_test(a_format_must_add_up),
          cmocka_unit_test(prefixes_read_back_as_written))
