#include "base/buffer.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 1024 };

void buffer_make_room(struct buffer *buffer, size_t length)
{
    size_t held = buffer_length(buffer);
    if (buffer->head) {
        memmove(buffer->memory, buffer->memory + buffer->head, held);
        buffer->head = 0;
        buffer->tail = held;
    }
    /* Half as much again stays free, so that a nearly full buffer is not moved on every append. */
    size_t wanted = held + held / 2 + length;
    if (wanted < buffer->capacity)
        return;
    buffer->capacity = MAX_OF(buffer->capacity, (size_t)FIRST_CAPACITY);
    while (buffer->capacity <= wanted)
        buffer->capacity *= 2;
    buffer->memory = resize_array(buffer->memory, buffer->capacity, 1);
}

bool buffer_append_copy(struct buffer *buffer, const void *bytes, size_t length)
{
    uint8_t *space = buffer_append(buffer, length);
    if (space && length)
        memcpy(space, bytes, length);
    return space != NULL;
}

void buffer_release(struct buffer *buffer)
{
    free(buffer->memory);
    *buffer = (struct buffer){.limit = buffer->limit};
}
