#include "base/msu_queue.h"

#include <string.h>

/* A record is the struct up to its pointer, the tag, then the user data. */
enum {
    LABEL_LENGTH = offsetof(struct sigstp_msu, data),
    HEADER_LENGTH = LABEL_LENGTH + sizeof(uint32_t),
};

bool msu_queue_push(struct msu_queue *queue, const struct sigstp_msu *msu)
{
    return msu_queue_push_tagged(queue, msu, 0);
}

bool msu_queue_push_tagged(struct msu_queue *queue, const struct sigstp_msu *msu, uint32_t tag)
{
    uint8_t *record = buffer_append(&queue->octets, HEADER_LENGTH + (size_t)msu->length);
    if (!record)
        return false;
    memcpy(record, msu, LABEL_LENGTH);
    memcpy(record + LABEL_LENGTH, &tag, sizeof tag);
    if (msu->length)
        memcpy(record + HEADER_LENGTH, msu->data, msu->length);
    queue->count++;
    return true;
}

bool msu_queue_pop(struct msu_queue *queue, struct sigstp_msu *msu)
{
    uint32_t tag;
    return msu_queue_pop_tagged(queue, msu, &tag);
}

bool msu_queue_peek(const struct msu_queue *queue, struct sigstp_msu *msu)
{
    struct msu_queue view = *queue;
    return msu_queue_pop(&view, msu);
}

bool msu_queue_pop_tagged(struct msu_queue *queue, struct sigstp_msu *msu, uint32_t *tag)
{
    const uint8_t *record = buffer_front(&queue->octets);
    if (!record || !queue->count)
        return false;
    memcpy(msu, record, LABEL_LENGTH);
    memcpy(tag, record + LABEL_LENGTH, sizeof *tag);
    msu->data = record + HEADER_LENGTH;
    buffer_consume(&queue->octets, HEADER_LENGTH + (size_t)msu->length);
    queue->count--;
    return true;
}

struct msu_queue msu_queue_take(struct msu_queue *queue)
{
    struct msu_queue taken = *queue;
    *queue = (struct msu_queue){.octets.limit = taken.octets.limit};
    return taken;
}

void msu_queue_move(struct msu_queue *to, struct msu_queue *from)
{
    if (from->count &&
        buffer_append_copy(&to->octets, buffer_front(&from->octets), buffer_length(&from->octets)))
        to->count += from->count;
    msu_queue_release(from);
}

void msu_queue_release(struct msu_queue *queue)
{
    buffer_release(&queue->octets);
    queue->count = 0;
}
