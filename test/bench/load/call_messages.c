#include "test/bench/load/call_messages.h"

#include "test/bench/load/peers.h"

#include <string.h>

enum {
    EXCHANGE_POINT_CODE = 1,
    CALLED_DIGITS = 10,
    LONGEST = 40,
    ISUP_TYPE_AT = 2,
    ISUP_CALLED_POINTER_AT = 8,
    /* The number's length and two octets of indicators come before its digits. */
    ISUP_DIGITS_IN_NUMBER_AT = 3,
    TUP_HEADING_AT = 1,
    TUP_DIGITS_AT = 5,
    TUP_IAI = 0x21,
};

/* From the message type or the heading on. */
struct form {
    const char *octets;
    size_t length;
};

#define FORM(octets)                                                                               \
    {                                                                                              \
        (octets), sizeof(octets) - 1                                                               \
    }

static const struct form isup_forms[STEP_UNKNOWN] = {
    /* Speech, from an ordinary subscriber; the called number with ST; the calling number. */
    [STEP_SETUP] = FORM("\x01\x00\x20\x01\x0a\x00\x02\x0a"
                        "\x08\x83\x10\x00\x00\x00\x00\x00\x0f"
                        "\x0a\x07\x03\x13\x02\x97\x64\x00\x10\x00"),
    [STEP_ADDRESS_COMPLETE] = FORM("\x06\x16\x14\x00"),
    [STEP_ANSWER] = FORM("\x09\x00"),
    [STEP_RELEASE] = FORM("\x0c\x02\x00\x02\x80\x90"),
    [STEP_RELEASE_COMPLETE] = FORM("\x10\x00"),
};

static const struct form tup_forms[STEP_UNKNOWN] = {
    [STEP_SETUP] = FORM("\x11"),
    [STEP_ADDRESS_COMPLETE] = FORM("\x14\x25"),
    [STEP_ANSWER] = FORM("\x16"),
    [STEP_RELEASE] = FORM("\x46"),
    [STEP_RELEASE_COMPLETE] = FORM("\x17"),
};

static size_t digits_at(const uint8_t *data, bool tup)
{
    if (tup)
        return TUP_DIGITS_AT;
    return ISUP_CALLED_POINTER_AT + data[ISUP_CALLED_POINTER_AT] + ISUP_DIGITS_IN_NUMBER_AT;
}

static void write_digits(uint8_t *digits, uint64_t number)
{
    for (unsigned i = CALLED_DIGITS; i--; number /= 10)
        digits[i / 2] |= (uint8_t)(number % 10 << i % 2 * 4);
}

static uint64_t read_digits(const uint8_t *digits)
{
    uint64_t number = 0;
    for (unsigned i = 0; i < CALLED_DIGITS; i++)
        number = number * 10 + (digits[i / 2] >> i % 2 * 4 & 15);
    return number;
}

void call_message_send(unsigned peer, bool tup, const struct call_message *message)
{
    const struct form *form = &(tup ? tup_forms : isup_forms)[message->step];
    size_t start = tup ? TUP_HEADING_AT : ISUP_TYPE_AT;
    uint8_t data[LONGEST] = {(uint8_t)(message->cic >> (tup ? 4 : 0)),
                             (uint8_t)(message->cic >> 8)};
    memcpy(data + start, form->octets, form->length);
    if (message->step == STEP_SETUP)
        write_digits(data + digits_at(data, tup), message->called);
    peer_send(peer, &(struct sigstp_msu){.opc = message->point_code,
                                         .dpc = EXCHANGE_POINT_CODE,
                                         .si = tup ? SIGSTP_SI_TUP : SIGSTP_SI_ISUP,
                                         .ni = NATIONAL_NETWORK,
                                         .sls = message->cic % ITU_SLS_COUNT,
                                         .length = (uint32_t)(start + form->length),
                                         .data = data});
}

static enum call_step step_of(uint8_t type, bool tup)
{
    if (tup && type == TUP_IAI)
        return STEP_SETUP;
    enum call_step step = STEP_SETUP;
    while (step < STEP_UNKNOWN && (uint8_t)(tup ? tup_forms : isup_forms)[step].octets[0] != type)
        step++;
    return step;
}

struct call_message call_message_read(const struct sigstp_msu *msu)
{
    bool tup = msu->si == SIGSTP_SI_TUP;
    size_t type_at = tup ? TUP_HEADING_AT : ISUP_TYPE_AT;
    struct call_message message = {.step = STEP_UNKNOWN, .point_code = msu->dpc};
    if (msu->length <= type_at || !sigstp_msu_cic(msu, false, &message.cic))
        return message;
    message.step = step_of(msu->data[type_at], tup);
    if (message.step != STEP_SETUP)
        return message;
    if (msu->length > ISUP_CALLED_POINTER_AT &&
        digits_at(msu->data, tup) + CALLED_DIGITS / 2 <= msu->length)
        message.called = read_digits(msu->data + digits_at(msu->data, tup));
    else
        message.step = STEP_UNKNOWN;
    return message;
}
