#include "link/mtp2/unit.h"

#include "base/macros.h"
#include "net/frame/device.h"

#include <string.h>

enum { MAX_LENGTH_INDICATOR = 63 };

bool unit_decode(const uint8_t *frame, size_t length, struct signal_unit *unit)
{
    if (length < UNIT_HEADER || length > FRAME_MAX_LENGTH)
        return false;
    *unit = (struct signal_unit){
        .bsn = frame[0] & UNIT_SEQUENCE_MASK,
        .bib = frame[0] >> 7,
        .fsn = frame[1] & UNIT_SEQUENCE_MASK,
        .fib = frame[1] >> 7,
        .body = frame + UNIT_HEADER,
        .length = length - UNIT_HEADER,
    };
    return (frame[2] & MAX_LENGTH_INDICATOR) == MIN_OF(unit->length, MAX_LENGTH_INDICATOR);
}

size_t unit_encode(const struct signal_unit *unit, uint8_t *frame)
{
    frame[0] = (uint8_t)(unit->bib << 7 | (unit->bsn & UNIT_SEQUENCE_MASK));
    frame[1] = (uint8_t)(unit->fib << 7 | (unit->fsn & UNIT_SEQUENCE_MASK));
    frame[2] = (uint8_t)MIN_OF(unit->length, MAX_LENGTH_INDICATOR);
    if (unit->length)
        memcpy(frame + UNIT_HEADER, unit->body, unit->length);
    return UNIT_HEADER + unit->length;
}
