/* Q.723 3: each field is sent least significant bit first, so a figure reads from its right. */
#include "circuit/digits.h"
#include "tup/message.h"

/* 3.11.1 prints H0 1001 for ACC, which 3.2 leaves spare and replaces with 1010. Take either. */
enum { ACC_AS_PRINTED = 0x19 };

static bool bit(unsigned value, char letter)
{
    return value >> (letter - 'A') & 1;
}

static void read_digits(struct reader *reader, size_t count, char *digits)
{
    const uint8_t *packed = read_bytes(reader, (count + 1) / 2);
    digits_unpack(digits, packed, packed ? count : 0);
}

static struct tup_octets read_rest(struct reader *reader)
{
    size_t length = reader->left;
    return (struct tup_octets){read_bytes(reader, length), length};
}

static uint16_t read_point_code(struct reader *reader)
{
    return read_le(reader, 2) & 0x3fff;
}

/* Figure 4b. */
static void read_calling(struct reader *reader, struct tup_number *number)
{
    uint8_t first = read_u8(reader);
    number->nature = first & 3;
    number->restricted = bit(first, 'C');
    number->incomplete = bit(first, 'D');
    read_digits(reader, first >> 4, number->digits);
}

/* Figure 4c: the same, with bits C and D spare. */
static void read_original(struct reader *reader, struct tup_number *number)
{
    read_calling(reader, number);
    number->restricted = number->incomplete = false;
}

/* Figure 3. */
static void read_setup(struct reader *reader, struct tup_setup *setup)
{
    setup->category = read_u8(reader) & 0x3f;
    unsigned indicators = read_le(reader, 2);
    setup->nature = indicators & 3;
    setup->satellite = indicators >> 2 & 3;
    setup->continuity = indicators >> 4 & 3;
    setup->echo_suppressor = bit(indicators, 'G');
    setup->international = bit(indicators, 'H');
    setup->redirected = bit(indicators, 'I');
    setup->digital_path = bit(indicators, 'J');
    setup->all_no7 = bit(indicators, 'K');
    setup->spare = bit(indicators, 'L');
    unsigned count = indicators >> 12;
    read_digits(reader, count ? count : TUP_MAX_IAM_DIGITS, setup->digits);
}

/* Figures 4 and 4a. */
static void read_additional(struct reader *reader, struct tup_setup *setup)
{
    setup->announced = read_u8(reader);
    if (tup_setup_has(setup, TUP_WITH_CUG)) {
        setup->cug.call = read_u8(reader) & 3;
        for (size_t i = 0; i < sizeof setup->cug.interlock; i++)
            setup->cug.interlock[i] = read_u8(reader);
    }
    if (tup_setup_has(setup, TUP_WITH_CALLING))
        read_calling(reader, &setup->calling);
    if (tup_setup_has(setup, TUP_WITH_ORIGINAL))
        read_original(reader, &setup->original);
    if (setup->announced & ~(TUP_WITH_CUG | TUP_WITH_CALLING | TUP_WITH_ORIGINAL))
        setup->unread = read_rest(reader);
}

/* Figure 8. */
static void read_transit(struct reader *reader, struct tup_transit_identity *transit)
{
    uint8_t first = read_u8(reader);
    transit->type = first & 3;
    if (transit->type == TUP_IDENTITY_POINT_CODE)
        transit->point_code = read_point_code(reader);
    else
        read_digits(reader, first >> 4, transit->digits);
    transit->trunk_length = read_u8(reader) >> 4;
    for (size_t i = 0; i < transit->trunk_length; i++)
        transit->trunk[i] = read_u8(reader);
}

/* Figure 7. */
static void read_information(struct reader *reader, struct tup_information *information)
{
    information->gives = read_u8(reader);
    if (information->gives & TUP_GIVES_CATEGORY)
        information->category = read_u8(reader) & 0x3f;
    if (information->gives & TUP_GIVES_CALLING)
        read_calling(reader, &information->calling);
    if (information->gives & TUP_GIVES_TRANSIT)
        read_transit(reader, &information->transit);
    if (information->gives & TUP_GIVES_ORIGINAL)
        read_original(reader, &information->original);
}

/* Figure 11. */
static void read_complete(struct reader *reader, struct tup_complete *complete)
{
    uint8_t indicators = read_u8(reader);
    complete->charge = indicators & 3;
    complete->subscriber_free = bit(indicators, 'C');
    complete->echo_suppressor = bit(indicators, 'D');
    complete->forwarded = bit(indicators, 'E');
    complete->all_no7 = bit(indicators, 'F');
    complete->national = indicators >> 6;
}

/* Figures 16 and 17. Bits past the range are dropped, so that two messages can be compared. */
static void read_group(struct reader *reader, uint8_t type, struct tup_group *group)
{
    group->range = read_u8(reader);
    if (!tup_group_has_status(type, group))
        return;
    size_t last = group->range / 8;
    for (size_t i = 0; i <= last; i++)
        group->status[i] = read_u8(reader);
    group->status[last] &= (uint8_t)(0xff >> (7 - group->range % 8));
}

static void read_body(struct reader *reader, struct tup_message *message)
{
    switch (tup_format_of(message->type)) {
    case TUP_FORMAT_SETUP:
        read_setup(reader, &message->setup);
        if (message->type == TUP_IAI)
            read_additional(reader, &message->setup);
        break;
    case TUP_FORMAT_DIGITS: /* Figures 5 and 6 */
        read_digits(reader, message->type == TUP_SAM ? read_u8(reader) >> 4 : 1, message->digits);
        break;
    case TUP_FORMAT_INFORMATION:
        read_information(reader, &message->information);
        break;
    case TUP_FORMAT_REQUEST: /* Figure 10 */
        message->asks = read_u8(reader);
        break;
    case TUP_FORMAT_COMPLETE:
        read_complete(reader, &message->complete);
        break;
    case TUP_FORMAT_CHARGING: /* Figure 12 */
        message->charging = read_rest(reader);
        break;
    case TUP_FORMAT_EXTENDED: /* Figure 13a */
        message->extended.reason = read_u8(reader) & 0x0f;
        message->extended.point_code = read_point_code(reader);
        break;
    case TUP_FORMAT_GROUP:
        read_group(reader, message->type, &message->group);
        break;
    case TUP_FORMAT_CONGESTION: /* Figure 18 */
        message->congestion_level = read_u8(reader) & 3;
        break;
    case TUP_FORMAT_SIGNAL:
    case TUP_FORMAT_UNKNOWN:
        break;
    }
}

enum tup_result tup_decode(const struct sigstp_msu *msu, struct tup_message *message)
{
    memset(message, 0, sizeof *message);
    if (msu->length < 2)
        return TUP_NO_HEADING;
    message->cic = (uint16_t)(msu->data[0] << 4 | tup_sls(msu->sls));
    message->type = msu->data[1] == ACC_AS_PRINTED ? TUP_ACC : msu->data[1];
    if (tup_format_of(message->type) == TUP_FORMAT_UNKNOWN)
        return TUP_UNKNOWN_TYPE;

    struct reader reader = reader_of(msu->data + 2, msu->length - 2);
    read_body(&reader, message);
    if (reader.failed)
        return TUP_TRUNCATED;
    /* Q.724 1.2, note: a count of 0000 in a subsequent address message is a fault. */
    if (message->type == TUP_SAM && !message->digits[0])
        return TUP_BAD_VALUE;
    return TUP_DECODED;
}
