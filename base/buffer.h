/*
 * A bounded first-in, first-out run of octets, always contiguous. It grows to what the traffic
 * needs and keeps that room, so a steady flow allocates nothing.
 */
#pragma once

#include "base/macros.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zero-initialise, then set `limit`, which may change at any time. */
struct buffer {
    uint8_t *memory;
    size_t head;
    size_t tail;
    size_t capacity;
    size_t limit;
};

static inline size_t buffer_length(const struct buffer *buffer)
{
    return buffer->tail - buffer->head;
}

/* The oldest octet. Appending may move it. */
static inline uint8_t *buffer_front(const struct buffer *buffer)
{
    return buffer->memory ? buffer->memory + buffer->head : NULL;
}

void buffer_make_room(struct buffer *buffer, size_t length);

/* Appends `length` octets for the caller to fill; NULL if that would pass the limit. */
static inline uint8_t *buffer_append(struct buffer *buffer, size_t length)
{
    if (UNLIKELY(buffer_length(buffer) + length > buffer->limit))
        return NULL;
    if (UNLIKELY(buffer->tail + length >= buffer->capacity))
        buffer_make_room(buffer, length);
    buffer->tail += length;
    return buffer->memory + buffer->tail - length;
}

bool buffer_append_copy(struct buffer *buffer, const void *bytes, size_t length);

/* Forgets the oldest `length` octets, which stay readable until the next append. */
static inline void buffer_consume(struct buffer *buffer, size_t length)
{
    buffer->head += length;
    if (buffer->head == buffer->tail)
        buffer->head = buffer->tail = 0;
}

/* Empties the buffer and frees its memory; it keeps its limit and can be used again. */
void buffer_release(struct buffer *buffer);
