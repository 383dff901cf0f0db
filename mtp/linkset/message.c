#include "mtp/linkset/message.h"

#include "base/macros.h"

enum { TEST_TYPES = 0x100, POINT_CODE_BITS = 14, POINT_CODE_MASK = (1 << POINT_CODE_BITS) - 1 };

/* What follows the heading. */
enum body { NOTHING, FSN, EXTENDED_FSN, CODE, DESTINATION, CONGESTION, USER_PART, PATTERN };

static const struct format {
    enum management_type type;
    const char *name;
    enum management_group group;
    enum body body;
} formats[] = {
    {MTP_COO, "COO", GROUP_CHANGEOVER, FSN},
    {MTP_COA, "COA", GROUP_CHANGEOVER, FSN},
    {MTP_XCO, "XCO", GROUP_CHANGEOVER, EXTENDED_FSN},
    {MTP_XCA, "XCA", GROUP_CHANGEOVER, EXTENDED_FSN},
    {MTP_ECO, "ECO", GROUP_CHANGEOVER, NOTHING},
    {MTP_ECA, "ECA", GROUP_CHANGEOVER, NOTHING},
    {MTP_CBD, "CBD", GROUP_CHANGEBACK, CODE},
    {MTP_CBA, "CBA", GROUP_CHANGEBACK, CODE},
    {MTP_LIN, "LIN", GROUP_INHIBITING, NOTHING},
    {MTP_LUN, "LUN", GROUP_INHIBITING, NOTHING},
    {MTP_LIA, "LIA", GROUP_INHIBITING, NOTHING},
    {MTP_LUA, "LUA", GROUP_INHIBITING, NOTHING},
    {MTP_LID, "LID", GROUP_INHIBITING, NOTHING},
    {MTP_LFU, "LFU", GROUP_INHIBITING, NOTHING},
    {MTP_LLT, "LLT", GROUP_INHIBITING, NOTHING},
    {MTP_LRT, "LRT", GROUP_INHIBITING, NOTHING},
    {MTP_TFP, "TFP", GROUP_ROUTES, DESTINATION},
    {MTP_TFR, "TFR", GROUP_ROUTES, DESTINATION},
    {MTP_TFA, "TFA", GROUP_ROUTES, DESTINATION},
    {MTP_RST, "RST", GROUP_ROUTES, DESTINATION},
    {MTP_RSR, "RSR", GROUP_ROUTES, DESTINATION},
    {MTP_TFC, "TFC", GROUP_FLOW_CONTROL, CONGESTION},
    {MTP_UPU, "UPU", GROUP_FLOW_CONTROL, USER_PART},
    {MTP_TRA, "TRA", GROUP_RESTART, NOTHING},
    {MTP_SLTM, "SLTM", GROUP_LINK_TEST, PATTERN},
    {MTP_SLTA, "SLTA", GROUP_LINK_TEST, PATTERN},
};

static const struct format *format_of(unsigned type)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (formats[i].type == type)
            return &formats[i];
    }
    return NULL;
}

const char *management_name(enum management_type type)
{
    return format_of(type)->name;
}

enum management_group management_group(enum management_type type)
{
    return format_of(type)->group;
}

static void read_body(struct reader *reader, enum body body, struct management_message *message)
{
    uint32_t field;
    const uint8_t *pattern;
    switch (body) {
    case NOTHING:
        break;
    case FSN:
        message->number = read_u8(reader) & 0x7f;
        break;
    case EXTENDED_FSN:
        message->number = read_le(reader, 3);
        break;
    case CODE:
        message->number = read_u8(reader);
        break;
    case DESTINATION:
        message->destination = read_le(reader, 2) & POINT_CODE_MASK;
        break;
    case CONGESTION:
        field = read_le(reader, 2);
        message->destination = field & POINT_CODE_MASK;
        message->congestion = (uint8_t)(field >> POINT_CODE_BITS);
        break;
    case USER_PART:
        message->destination = read_le(reader, 2) & POINT_CODE_MASK;
        field = read_u8(reader);
        message->user_part = field & 0x0f;
        message->cause = (uint8_t)(field >> 4);
        break;
    case PATTERN:
        message->pattern_length = read_u8(reader) >> 4;
        pattern = read_bytes(reader, message->pattern_length);
        if (pattern)
            memcpy(message->pattern, pattern, message->pattern_length);
        break;
    }
}

enum management_fault management_decode(const struct sigstp_msu *msu,
                                        struct management_message *message)
{
    struct reader reader = reader_of(msu->data, msu->length);
    unsigned heading = read_u8(&reader);
    if (reader.failed)
        return MANAGEMENT_MALFORMED;
    const struct format *format =
        format_of(msu->si == SIGSTP_SI_MANAGEMENT ? heading : heading + TEST_TYPES);
    if (!format)
        return MANAGEMENT_UNKNOWN;
    *message = (struct management_message){
        .type = format->type,
        .opc = msu->opc,
        .dpc = msu->dpc,
        .slc = msu->sls & 0x0f,
        .special = msu->si == SIGSTP_SI_SPECIAL_TEST,
    };
    read_body(&reader, format->body, message);
    return reader.failed ? MANAGEMENT_MALFORMED : MANAGEMENT_SOUND;
}

static void write_body(struct writer *writer, enum body body,
                       const struct management_message *message)
{
    switch (body) {
    case NOTHING:
        break;
    case FSN:
        write_u8(writer, message->number & 0x7f);
        break;
    case EXTENDED_FSN:
        write_le(writer, message->number, 3);
        break;
    case CODE:
        write_u8(writer, (uint8_t)message->number);
        break;
    case DESTINATION:
    case CONGESTION:
        write_le(writer, message->destination | (uint32_t)message->congestion << POINT_CODE_BITS,
                 2);
        break;
    case USER_PART:
        write_le(writer, message->destination, 2);
        write_u8(writer, (uint8_t)(message->cause << 4 | (message->user_part & 0x0f)));
        break;
    case PATTERN:
        write_u8(writer, (uint8_t)(message->pattern_length << 4));
        write_bytes(writer, message->pattern, message->pattern_length);
        break;
    }
}

struct sigstp_msu management_encode(const struct management_message *message, uint8_t ni,
                                    uint8_t room[MANAGEMENT_MAX_LENGTH])
{
    struct writer writer = writer_of(room, MANAGEMENT_MAX_LENGTH);
    write_u8(&writer, (uint8_t)message->type);
    write_body(&writer, format_of(message->type)->body, message);
    uint8_t test_si = message->special ? SIGSTP_SI_SPECIAL_TEST : SIGSTP_SI_TEST;
    return (struct sigstp_msu){
        .opc = message->opc,
        .dpc = message->dpc,
        .si = message->type & TEST_TYPES ? test_si : SIGSTP_SI_MANAGEMENT,
        .ni = ni,
        .sls = message->slc,
        .length = (uint32_t)writer.length,
        .data = room,
    };
}
