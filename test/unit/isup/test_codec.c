/* The codec against octets from Q.763's figures, and the public vectors if they are there. */
#include "isup/fields.h"
#include "isup/parameters.h"
#include "test/support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void assert_encodes(const struct isup_message *message, const char *expected)
{
    uint8_t octets[ISUP_MAX_LENGTH];
    size_t length = isup_encode(message, octets, sizeof octets);
    assert_hex_equal(octets, length, expected);
}

static enum isup_fault fault_of(const char *text)
{
    struct octets octets = hex(text);
    struct isup_message message;
    return isup_decode(&message, octets.bytes, octets.length);
}

static void assert_same_content(const struct isup_message *a, const struct isup_message *b)
{
    assert_true(a->cic == b->cic && a->type == b->type && a->count == b->count);
    for (size_t i = 0; i < a->count; i++) {
        assert_int_equal(a->parameters[i].code, b->parameters[i].code);
        assert_int_equal(a->parameters[i].length, b->parameters[i].length);
        assert_memory_equal(a->parameters[i].value, b->parameters[i].value,
                            a->parameters[i].length);
    }
}

static void assert_round_trip(const struct isup_message *message)
{
    uint8_t octets[2 * ISUP_MAX_LENGTH];
    struct isup_message again;
    size_t length = isup_encode(message, octets, sizeof octets);
    assert_int_equal(isup_decode(&again, octets, length), ISUP_WELL_FORMED);
    assert_same_content(message, &again);
}

TEST(mandatory_parameters_take_their_places_in_any_order_of_adding)
{
    struct isup_message iam;
    isup_start(&iam, ISUP_IAM, 0x123);
    isup_set_number(
        &iam, ISUP_CALLING_NUMBER,
        &(struct isup_number){
            .nature = 4, .plan = 1, .presentation = 1, .screening = 3, .digits = "44207"});
    isup_set_number(&iam, ISUP_CALLED_NUMBER,
                    &(struct isup_number){.nature = 3, .flag = true, .plan = 1, .digits = "1bCf"});
    isup_put(&iam, ISUP_MEDIUM, ISUP_MEDIUM_AUDIO);
    isup_put(&iam, ISUP_CATEGORY, ISUP_CATEGORY_ORDINARY);
    isup_put(&iam, ISUP_FCI_ISDN_ACCESS, 1);
    isup_put(&iam, ISUP_FCI_PREFERENCE, ISUP_REQUIRED);
    assert_encodes(&iam, "");
    isup_put(&iam, ISUP_NCI_CONTINUITY_CHECK, ISUP_CHECK_PREVIOUS_CIRCUIT);
    assert_encodes(&iam, "2301 01 08 8001 0a 03 02 06 04 0390 b1fc 0a05 8417 440207 00");
}

TEST(changing_a_copy_leaves_the_original_and_the_order)
{
    struct octets octets = hex("05f0 09 01 f403010203 3d0105 f500 00");
    struct isup_message original;
    struct isup_message copy;
    assert_int_equal(isup_decode(&original, octets.bytes, octets.length), ISUP_WELL_FORMED);
    isup_put(&original, ISUP_HOPS, 4);
    isup_copy(&copy, &original);
    isup_put(&copy, ISUP_HOPS, 3);
    assert_encodes(&original, "0500 09 01 f403010203 3d0104 f500 00");
    assert_true(isup_remove(&copy, 0xf4));
    assert_encodes(&copy, "0500 09 01 3d0103 f500 00");
}

TEST(format_errors_are_named)
{
    assert_int_equal(fault_of("0100"), ISUP_NO_HEADER);
    assert_int_equal(fault_of("0100 06 16"), ISUP_TRUNCATED);
    assert_int_equal(fault_of("0100 0c 02"), ISUP_TRUNCATED);
    assert_int_equal(fault_of("0100 0c 00 00 02 8090"), ISUP_BAD_POINTER);
    assert_int_equal(fault_of("0100 0c 01 00 02 8090"), ISUP_BAD_POINTER);
    assert_int_equal(fault_of("0100 0c 02 04 02 8090"), ISUP_BAD_POINTER);
    assert_int_equal(fault_of("0100 0c 02 00 03 8090"), ISUP_BAD_LENGTH);
    assert_int_equal(fault_of("0100 09 01 2902 01"), ISUP_BAD_LENGTH);
    assert_int_equal(fault_of("0100 09 01 290101"), ISUP_WELL_FORMED);
    assert_int_equal(fault_of("0100 13 ffff"), ISUP_WELL_FORMED); /* Q.761 5 */
}

TEST(a_message_past_the_limits_is_refused)
{
    uint8_t octets[ISUP_MAX_LENGTH + 1] = {1, 0, ISUP_ANM, 1};
    struct isup_message message;
    assert_int_equal(isup_decode(&message, octets, sizeof octets), ISUP_TOO_LONG);
    for (size_t i = 0; i < ISUP_MAX_PARAMETERS; i++)
        octets[4 + 2 * i] = 0xf4;
    assert_int_equal(isup_decode(&message, octets, ISUP_MAX_LENGTH), ISUP_WELL_FORMED);
    octets[4 + 2 * ISUP_MAX_PARAMETERS] = 0xf4;
    assert_int_equal(isup_decode(&message, octets, ISUP_MAX_LENGTH), ISUP_TOO_LONG);
}

TEST(what_cannot_be_encoded_is_refused)
{
    static const uint8_t long_value[255];
    struct isup_message message;
    isup_start(&message, ISUP_USR, 1);
    isup_add(&message, ISUP_USER_TO_USER_INFORMATION, long_value, sizeof long_value);
    isup_add(&message, ISUP_ACCESS_TRANSPORT, long_value, 1);
    assert_encodes(&message, ""); /* the optional part is beyond its pointer's reach */
    isup_start(&message, ISUP_BLO, 1);
    isup_put(&message, ISUP_HOPS, 1);
    assert_encodes(&message, "");
    isup_start(&message, ISUP_ANM, 1);
    for (int i = 0; i <= ISUP_MAX_PARAMETERS; i++)
        isup_add(&message, 0xf4, long_value, 1);
    assert_encodes(&message, "");
}

TEST(cause_may_have_the_blue_books_octet_1a)
{
    struct octets octets = hex("03 80 e3 f4");
    struct isup_cause cause;
    assert_true(isup_cause_of(&(struct isup_parameter){octets.bytes, ISUP_CAUSE, 4}, &cause));
    assert_true(cause.location == 3 && cause.value == 99);
    assert_hex_equal(cause.diagnostic, cause.diagnostic_length, "f4");
    assert_false(isup_cause_of(&(struct isup_parameter){octets.bytes, ISUP_CAUSE, 2}, &cause));
}

TEST(status_bits_beyond_the_range_are_ignored)
{
    struct octets octets = hex("09 01 fe");
    struct isup_range range;
    assert_true(
        isup_range_of(&(struct isup_parameter){octets.bytes, ISUP_RANGE_AND_STATUS, 3}, &range));
    assert_true(range.count == 10 && isup_range_bit(&range, 0) && isup_range_bit(&range, 9));
    assert_int_equal(isup_range_bits_set(&range), 2);
}

TEST(random_octets_are_refused_or_survive_a_round_trip)
{
    struct random random = {763};
    unsigned sound = 0;
    for (int round = 0; round < 100000; round++) {
        size_t length = 3 + random_below(&random, 24);
        uint8_t *octets = malloc(length);
        for (size_t i = 0; i < length; i++)
            octets[i] = (uint8_t)random_below(&random, i == 2                     ? 0x48
                                                       : random_below(&random, 4) ? 6
                                                                                  : 256);
        struct isup_message message;
        if (isup_decode(&message, octets, length) == ISUP_WELL_FORMED) {
            assert_round_trip(&message);
            sound++;
        }
        for (size_t i = 0; i < message.count; i++) {
            isup_number_of(&message.parameters[i], &(struct isup_number){0});
            isup_cause_of(&message.parameters[i], &(struct isup_cause){0});
            isup_range_of(&message.parameters[i], &(struct isup_range){0});
        }
        free(octets);
    }
    assert_in_range(sound, 10000, 90000);
}

static const char *digits_or_dash(const struct isup_message *message, uint8_t code,
                                  struct isup_number *number)
{
    return isup_get_number(message, code, number) && number->count ? number->digits : "-";
}

/* `verdict` is tshark's: "type=REL(0x0c) cic=6 called=- calling=- cause=16 malformed=no". */
static void check_vector(const char *text, const char *verdict)
{
    struct octets octets = hex(text);
    struct isup_message message;
    assert_int_equal(isup_decode(&message, octets.bytes, octets.length), ISUP_WELL_FORMED);
    struct isup_number called;
    struct isup_number calling;
    struct isup_cause cause;
    char value[4] = "-";
    /* tshark gives a value only for ITU-T's coding standard. */
    if (isup_get_cause(&message, &cause) && cause.coding == 0)
        snprintf(value, sizeof value, "%u", cause.value);
    char ours[256];
    snprintf(ours, sizeof ours, "(0x%02x) cic=%u called=%s calling=%s cause=%s malformed=no",
             message.type, message.cic, digits_or_dash(&message, ISUP_CALLED_NUMBER, &called),
             digits_or_dash(&message, ISUP_CALLING_NUMBER, &calling), value);
    assert_string_equal(ours, strchr(verdict, '('));
    assert_round_trip(&message);
}

TEST(public_vectors_read_as_tshark_reads_them_and_encode_back)
{
    const char *folder = getenv("SIGSTP_CAPTURES");
    if (!folder) {
        skip();
        return;
    }
    char line[4096];
    snprintf(line, sizeof line, "%s/isup-vectors.tsv", folder);
    FILE *file = fopen(line, "r");
    assert_non_null(file);
    unsigned checked = 0;
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        const char *columns[5];
        for (size_t i = 0; i < COUNT_OF(columns); i++)
            columns[i] = strsep(&rest, "\t");
        if (columns[4] && strstr(columns[4], "malformed=no")) {
            check_vector(columns[2], columns[4]);
            checked++;
        }
    }
    fclose(file);
    assert_true(checked > 0);
}

RUN_TESTS(cmocka_unit_test(mandatory_parameters_take_their_places_in_any_order_of_adding),
          cmocka_unit_test(changing_a_copy_leaves_the_original_and_the_order),
          cmocka_unit_test(format_errors_are_named),
          cmocka_unit_test(a_message_past_the_limits_is_refused),
          cmocka_unit_test(what_cannot_be_encoded_is_refused),
          cmocka_unit_test(cause_may_have_the_blue_books_octet_1a),
          cmocka_unit_test(status_bits_beyond_the_range_are_ignored),
          cmocka_unit_test(random_octets_are_refused_or_survive_a_round_trip),
          cmocka_unit_test(public_vectors_read_as_tshark_reads_them_and_encode_back))
