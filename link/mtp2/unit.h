/* The signal unit of Q.703 2.2, without flags and check bits. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    UNIT_HEADER = 3,
    UNIT_SEQUENCE_MASK = 0x7f,
    UNIT_STATUS_MASK = 0x07, /* of a status unit's first octet */
    UNIT_STATUS_BUSY = 5,
};

/* Fill-in has no body, status has one or two octets, and a message has more. */
struct signal_unit {
    uint8_t bsn;
    bool bib;
    uint8_t fsn;
    bool fib;
    const uint8_t *body;
    size_t length;
};

/* False if the frame is too short or too long, or disagrees with its length indicator. */
bool unit_decode(const uint8_t *frame, size_t length, struct signal_unit *unit);

/* Returns the frame's length. */
size_t unit_encode(const struct signal_unit *unit, uint8_t *frame);
