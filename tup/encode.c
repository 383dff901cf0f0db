/* The mirror of decode.c, which names the figures. */
#include "tup/message.h"

static unsigned flag(bool value, char letter)
{
    return (unsigned)value << (letter - 'A');
}

/* A value too wide for its field fails the message, rather than spill into the next field. */
static unsigned field(struct writer *writer, size_t value, unsigned bits, unsigned shift)
{
    if (value >> bits)
        writer->failed = true;
    return (unsigned)value << shift;
}

static unsigned signal_code(struct writer *writer, char digit)
{
    if (digit >= '0' && digit <= '9')
        return (unsigned)(digit - '0');
    if (digit >= 'A' && digit <= 'F')
        return (unsigned)(digit - 'A' + 10);
    writer->failed = true;
    return 0;
}

static void write_digits(struct writer *writer, const char *digits)
{
    size_t count = strlen(digits);
    for (size_t i = 0; i < count; i += 2) {
        unsigned second = i + 1 < count ? signal_code(writer, digits[i + 1]) : 0;
        write_u8(writer, (uint8_t)(signal_code(writer, digits[i]) | second << 4));
    }
}

/* Four bits of indicators, the number of address signals, and the signals. */
static void write_counted(struct writer *writer, unsigned indicators, const char *digits)
{
    write_u8(writer, (uint8_t)(indicators | field(writer, strlen(digits), 4, 4)));
    write_digits(writer, digits);
}

static void write_calling(struct writer *writer, const struct tup_number *number)
{
    write_counted(writer,
                  field(writer, number->nature, 2, 0) | flag(number->restricted, 'C') |
                      flag(number->incomplete, 'D'),
                  number->digits);
}

static void write_original(struct writer *writer, const struct tup_number *number)
{
    write_counted(writer, field(writer, number->nature, 2, 0), number->digits);
}

static void write_setup(struct writer *writer, const struct tup_setup *setup)
{
    size_t count = strlen(setup->digits);
    if (count == 0)
        writer->failed = true;
    write_u8(writer, (uint8_t)field(writer, setup->category, 6, 0));
    write_le(writer,
             field(writer, setup->nature, 2, 0) | field(writer, setup->satellite, 2, 2) |
                 field(writer, setup->continuity, 2, 4) | flag(setup->echo_suppressor, 'G') |
                 flag(setup->international, 'H') | flag(setup->redirected, 'I') |
                 flag(setup->digital_path, 'J') | flag(setup->all_no7, 'K') |
                 flag(setup->spare, 'L') | (unsigned)(count % TUP_MAX_IAM_DIGITS) << 12,
             2);
    write_digits(writer, setup->digits);
}

static void write_additional(struct writer *writer, const struct tup_setup *setup)
{
    write_u8(writer, setup->announced);
    if (tup_setup_has(setup, TUP_WITH_CUG)) {
        write_u8(writer, (uint8_t)field(writer, setup->cug.call, 2, 0));
        write_bytes(writer, setup->cug.interlock, sizeof setup->cug.interlock);
    }
    if (tup_setup_has(setup, TUP_WITH_CALLING))
        write_calling(writer, &setup->calling);
    if (tup_setup_has(setup, TUP_WITH_ORIGINAL))
        write_original(writer, &setup->original);
    write_bytes(writer, setup->unread.bytes, setup->unread.length);
}

static void write_subsequent(struct writer *writer, uint8_t type, const char *digits)
{
    if (!digits[0] || (type == TUP_SAO && digits[1]))
        writer->failed = true;
    else if (type == TUP_SAO)
        write_digits(writer, digits);
    else
        write_counted(writer, 0, digits);
}

static void write_transit(struct writer *writer, const struct tup_transit_identity *transit)
{
    if (transit->type == TUP_IDENTITY_POINT_CODE) {
        write_u8(writer, transit->type);
        write_le(writer, field(writer, transit->point_code, 14, 0), 2);
    } else {
        write_counted(writer, field(writer, transit->type, 2, 0), transit->digits);
    }
    write_u8(writer, (uint8_t)field(writer, transit->trunk_length, 4, 4));
    write_bytes(writer, transit->trunk, transit->trunk_length);
}

static void write_information(struct writer *writer, const struct tup_information *information)
{
    write_u8(writer, information->gives);
    if (information->gives & TUP_GIVES_CATEGORY)
        write_u8(writer, (uint8_t)field(writer, information->category, 6, 0));
    if (information->gives & TUP_GIVES_CALLING)
        write_calling(writer, &information->calling);
    if (information->gives & TUP_GIVES_TRANSIT)
        write_transit(writer, &information->transit);
    if (information->gives & TUP_GIVES_ORIGINAL)
        write_original(writer, &information->original);
}

static void write_complete(struct writer *writer, const struct tup_complete *complete)
{
    write_u8(writer,
             (uint8_t)(field(writer, complete->charge, 2, 0) |
                       flag(complete->subscriber_free, 'C') | flag(complete->echo_suppressor, 'D') |
                       flag(complete->forwarded, 'E') | flag(complete->all_no7, 'F') |
                       field(writer, complete->national, 2, 6)));
}

static void write_group(struct writer *writer, uint8_t type, const struct tup_group *group)
{
    write_u8(writer, group->range);
    if (!tup_group_has_status(type, group))
        return;
    size_t last = group->range / 8;
    write_bytes(writer, group->status, last);
    write_u8(writer, group->status[last] & (uint8_t)(0xff >> (7 - group->range % 8)));
}

bool tup_encode(const struct tup_message *message, struct writer *writer)
{
    write_u8(writer, (uint8_t)field(writer, message->cic >> 4, 8, 0));
    write_u8(writer, message->type);
    switch (tup_format_of(message->type)) {
    case TUP_FORMAT_SETUP:
        write_setup(writer, &message->setup);
        if (message->type == TUP_IAI)
            write_additional(writer, &message->setup);
        break;
    case TUP_FORMAT_DIGITS:
        write_subsequent(writer, message->type, message->digits);
        break;
    case TUP_FORMAT_INFORMATION:
        write_information(writer, &message->information);
        break;
    case TUP_FORMAT_REQUEST:
        write_u8(writer, message->asks);
        break;
    case TUP_FORMAT_COMPLETE:
        write_complete(writer, &message->complete);
        break;
    case TUP_FORMAT_CHARGING:
        write_bytes(writer, message->charging.bytes, message->charging.length);
        break;
    case TUP_FORMAT_EXTENDED:
        write_u8(writer, (uint8_t)field(writer, message->extended.reason, 4, 0));
        write_le(writer, field(writer, message->extended.point_code, 14, 0), 2);
        break;
    case TUP_FORMAT_GROUP:
        write_group(writer, message->type, &message->group);
        break;
    case TUP_FORMAT_CONGESTION:
        write_u8(writer, (uint8_t)field(writer, message->congestion_level, 2, 0));
        break;
    case TUP_FORMAT_SIGNAL:
        break;
    case TUP_FORMAT_UNKNOWN:
        return false;
    }
    return !writer->failed;
}
