#include "net/lane.h"

#include "base/bytes.h"
#include "net/association.h"

uint8_t *lane_extend_last(struct lane *lane, size_t length, size_t more)
{
    uint8_t *room = buffer_append(&lane->octets, more);
    if (!room)
        return NULL;
    uint8_t *message = room - length;
    if (lane->prefixed) {
        struct lane_prefix prefix;
        memcpy(&prefix, message - sizeof prefix, sizeof prefix);
        prefix.length = (uint16_t)(length + more);
        memcpy(message - sizeof prefix, &prefix, sizeof prefix);
    }
    return message;
}

struct lane_message lane_at(const struct lane *lane, size_t offset)
{
    uint8_t *at = lane->octets.memory + lane->octets.head + offset;
    if (lane->prefixed) {
        struct lane_prefix prefix;
        memcpy(&prefix, at, sizeof prefix);
        return (struct lane_message){at + sizeof prefix, prefix.length, prefix.stream,
                                     offset + sizeof prefix + prefix.length};
    }
    /* A header that does not fit makes the rest one message. */
    size_t left = lane_length(lane) - offset;
    size_t length = left < SIGTRAN_HEADER_LENGTH ? left : load_be32(at + 4);
    if (length < SIGTRAN_HEADER_LENGTH || length > left)
        length = left;
    return (struct lane_message){at, length, 0, offset + length};
}

size_t lane_count(const struct lane *lane)
{
    size_t count = 0;
    for (size_t offset = 0; offset < lane_length(lane); offset = lane_at(lane, offset).end)
        count++;
    return count;
}

void lane_withdraw(struct lane *lane,
                   bool (*take)(void *context, const uint8_t *message, size_t length),
                   void *context)
{
    uint8_t *front = buffer_front(&lane->octets);
    size_t kept = 0;
    for (size_t offset = 0; offset < lane_length(lane);) {
        struct lane_message message = lane_at(lane, offset);
        if (!take(context, message.bytes, message.length)) {
            memmove(front + kept, front + offset, message.end - offset);
            kept += message.end - offset;
        }
        offset = message.end;
    }
    lane->octets.tail = lane->octets.head + kept;
}
