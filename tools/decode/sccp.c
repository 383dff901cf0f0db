/* SCCP is relayed, not served, so its messages are only named. */
#include "base/choice.h"
#include "tools/decode/user_part.h"

/* Q.713 Table 1 */
static const struct sigstp_choice message_names[] = {
    {"CR", 0x01},  {"CC", 0x02},   {"CREF", 0x03},  {"RLSD", 0x04}, {"RLC", 0x05},
    {"DT1", 0x06}, {"DT2", 0x07},  {"AK", 0x08},    {"UDT", 0x09},  {"UDTS", 0x0a},
    {"ED", 0x0b},  {"EA", 0x0c},   {"RSR", 0x0d},   {"RSC", 0x0e},  {"ERR", 0x0f},
    {"IT", 0x10},  {"XUDT", 0x11}, {"XUDTS", 0x12}, {"LUDT", 0x13}, {"LUDTS", 0x14},
    {0},
};

static const char *message_name(const struct sigstp_msu *msu, enum mtp_variant variant UNUSED)
{
    return msu->length ? choice_name(message_names, msu->data[0]) : NULL;
}

const struct user_part sccp_part = {.message_name = message_name};
