/* MTP3's own messages: network management (Q.704 15) and the link test (Q.707 5). */
#include "base/bytes.h"
#include "tools/decode/user_part.h"

/* What follows the heading. */
enum contents {
    NOTHING,
    SHORT_FSN,
    LONG_FSN,
    CHANGEBACK_CODE,
    DESTINATION,
    CONGESTED_DESTINATION,
    UNAVAILABLE_USER,
    DATA_LINK,
};

/* By heading octet, with H1 the high half. */
static const struct {
    const char *name;
    enum contents contents;
} messages[256] = {
    [0x11] = {"COO", SHORT_FSN},
    [0x21] = {"COA", SHORT_FSN},
    [0x31] = {"XCO", LONG_FSN},
    [0x41] = {"XCA", LONG_FSN},
    [0x51] = {"CBD", CHANGEBACK_CODE},
    [0x61] = {"CBA", CHANGEBACK_CODE},
    [0x12] = {"ECO", NOTHING},
    [0x22] = {"ECA", NOTHING},
    [0x13] = {"RCT", NOTHING},
    [0x23] = {"TFC", CONGESTED_DESTINATION},
    [0x14] = {"TFP", DESTINATION},
    [0x34] = {"TFR", DESTINATION},
    [0x54] = {"TFA", DESTINATION},
    [0x15] = {"RST", DESTINATION},
    [0x25] = {"RSR", DESTINATION},
    [0x16] = {"LIN", NOTHING},
    [0x26] = {"LUN", NOTHING},
    [0x36] = {"LIA", NOTHING},
    [0x46] = {"LUA", NOTHING},
    [0x56] = {"LID", NOTHING},
    [0x66] = {"LFU", NOTHING},
    [0x76] = {"LLT", NOTHING},
    [0x86] = {"LRT", NOTHING},
    [0x17] = {"TRA", NOTHING},
    [0x18] = {"DLC", DATA_LINK},
    [0x28] = {"CSS", NOTHING},
    [0x38] = {"CNS", NOTHING},
    [0x48] = {"CNP", NOTHING},
    [0x1a] = {"UPU", UNAVAILABLE_USER},
    /* ANSI's own: for clusters, and traffic restart waiting. */
    [0x24] = {"TCP", DESTINATION},
    [0x44] = {"TCR", DESTINATION},
    [0x64] = {"TCA", DESTINATION},
    [0x35] = {"RCP", DESTINATION},
    [0x45] = {"RCR", DESTINATION},
    [0x27] = {"TRW", NOTHING},
};

static const char *management_name(const struct sigstp_msu *msu, enum mtp_variant variant UNUSED)
{
    return msu->length ? messages[msu->data[0]].name : NULL;
}

static void add_destination(struct reader *body, enum contents contents, enum mtp_variant variant,
                            json_t *parameters)
{
    bool narrow = variant == VARIANT_ITU;
    uint32_t field = read_le(body, narrow ? 2 : 3);
    json_set_number(parameters, "destination", narrow ? field & 0x3fff : field);
    if (contents == CONGESTED_DESTINATION)
        json_set_number(parameters, "congestion", narrow ? field >> 14 : read_u8(body) & 0x03);
    if (contents == UNAVAILABLE_USER) {
        uint8_t user = read_u8(body);
        json_set_number(parameters, "user_part", user & 0x0f);
        json_set_number(parameters, "cause", user >> 4);
    }
}

/* A number of `bits`. ANSI puts the link code, which ITU has in the SLS, in four bits before it. */
static void add_link_field(struct reader *body, const char *key, unsigned bits,
                           enum mtp_variant variant, json_t *parameters)
{
    unsigned shift = variant == VARIANT_ANSI ? 4 : 0;
    uint32_t field = read_le(body, (shift + bits + 7) / 8);
    if (shift)
        json_set_number(parameters, "slc", field & 0x0f);
    json_set_number(parameters, key, field >> shift & ((1U << bits) - 1));
}

static void refuse_if_short(const struct reader *body, json_t *parameters)
{
    if (body->failed) {
        json_object_clear(parameters);
        json_object_set_new(parameters, "malformed", json_string("the message ends too soon"));
    }
}

static void add_management(const struct sigstp_msu *msu, enum mtp_variant variant,
                           json_t *parameters)
{
    struct reader body = reader_of(msu->data, msu->length);
    enum contents contents = messages[read_u8(&body)].contents;
    if (contents == SHORT_FSN || contents == LONG_FSN)
        add_link_field(&body, "fsn", contents == SHORT_FSN ? 7 : 24, variant, parameters);
    else if (contents == CHANGEBACK_CODE)
        add_link_field(&body, "changeback_code", 8, variant, parameters);
    else if (contents == DATA_LINK)
        add_link_field(&body, "data_link", variant == VARIANT_ANSI ? 14 : 12, variant, parameters);
    else if (contents != NOTHING)
        add_destination(&body, contents, variant, parameters);
    refuse_if_short(&body, parameters);
}

const struct user_part management_part = {
    .message_name = management_name,
    .add_parameters = add_management,
};

static const char *test_name(const struct sigstp_msu *msu, enum mtp_variant variant UNUSED)
{
    uint8_t heading = msu->length ? msu->data[0] : 0;
    if (heading == 0x11)
        return "SLTM";
    return heading == 0x21 ? "SLTA" : NULL;
}

static void add_test(const struct sigstp_msu *msu, enum mtp_variant variant, json_t *parameters)
{
    if (!test_name(msu, variant))
        return;
    struct reader body = reader_of(msu->data + 1, msu->length - 1);
    struct reader pattern = read_part(&body, read_u8(&body) >> 4);
    json_object_set_new(parameters, "pattern", json_hex(pattern.at, pattern.left));
    refuse_if_short(&body, parameters);
}

const struct user_part link_test_part = {.message_name = test_name, .add_parameters = add_test};
