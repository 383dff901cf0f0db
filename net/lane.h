/*
 * Outgoing messages, in the form in which the transport takes them. For SCTP each has a prefix with
 * its length and stream. For TCP they lie end to end, so that one call writes them all.
 */
#pragma once

#include "base/buffer.h"

#include <string.h>

struct lane_prefix {
    uint16_t length;
    uint16_t stream;
};

struct lane {
    struct buffer octets;
    bool prefixed;
};

struct lane_message {
    uint8_t *bytes;
    size_t length;
    uint16_t stream;
    size_t end; /* the offset of the next */
};

static inline size_t lane_length(const struct lane *lane)
{
    return buffer_length(&lane->octets);
}

/* Room for a message that the caller fills; NULL if the lane is full. */
static inline uint8_t *lane_append(struct lane *lane, uint16_t stream, size_t length)
{
    if (!lane->prefixed)
        return buffer_append(&lane->octets, length);
    struct lane_prefix prefix = {(uint16_t)length, stream};
    uint8_t *room =
        length <= UINT16_MAX ? buffer_append(&lane->octets, sizeof prefix + length) : NULL;
    if (UNLIKELY(!room))
        return NULL;
    memcpy(room, &prefix, sizeof prefix);
    return room + sizeof prefix;
}

/* Adds room to the last message, which has `length`, and returns its start; NULL if full. */
uint8_t *lane_extend_last(struct lane *lane, size_t length, size_t more);

/* The message at `offset`, which is 0 or the `end` of another, and less than the lane's length. */
struct lane_message lane_at(const struct lane *lane, size_t offset);

size_t lane_count(const struct lane *lane);

/* Offers each message in turn, and removes those that are taken. */
void lane_withdraw(struct lane *lane,
                   bool (*take)(void *context, const uint8_t *message, size_t length),
                   void *context);
