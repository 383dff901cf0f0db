/* Messages of either protocol to and from hex, starting at the message type or heading. */
#pragma once

#include "isup/message.h"
#include "test/support/unit.h"
#include "tup/message.h"

/* Each result lasts until the next call. */
static inline const struct isup_message *isup_from(const char *text)
{
    static uint8_t wire[2 + sizeof(struct octets)];
    static struct isup_message message;
    struct octets body = hex(text);
    memcpy(wire + 2, body.bytes, body.length);
    assert_int_equal(isup_decode(&message, wire, 2 + body.length), ISUP_WELL_FORMED);
    return &message;
}

static inline const struct tup_message *tup_from(const char *text)
{
    static uint8_t wire[1 + sizeof(struct octets)];
    static struct tup_message message;
    struct octets body = hex(text);
    memcpy(wire + 1, body.bytes, body.length);
    struct sigstp_msu msu = {.data = wire, .length = (uint32_t)(1 + body.length)};
    assert_int_equal(tup_decode(&msu, &message), TUP_DECODED);
    return &message;
}

#define assert_isup_is(message, text)                                                              \
    do {                                                                                           \
        uint8_t wire[ISUP_MAX_LENGTH];                                                             \
        size_t length = isup_encode(message, wire, sizeof wire);                                   \
        assert_true(length > 2);                                                                   \
        assert_hex_equal(wire + 2, length - 2, text);                                              \
    } while (0)

#define assert_tup_is(message, text)                                                               \
    do {                                                                                           \
        uint8_t wire[TUP_MAX_LENGTH];                                                              \
        struct writer writer = writer_of(wire, sizeof wire);                                       \
        assert_true(tup_encode(message, &writer));                                                 \
        assert_hex_equal(wire + 1, writer.length - 1, text);                                       \
    } while (0)
