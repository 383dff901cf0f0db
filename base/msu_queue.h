/* A bounded queue of MSUs, each copied in with its user data. */
#pragma once

#include "base/buffer.h"

#include <sigstp/msu.h>

/* Zero-initialise, then set `octets.limit`. An MSU takes its length plus 20 octets. */
struct msu_queue {
    struct buffer octets;
    size_t count;
};

/* False if the queue is full. `msu` must not be a view into this queue. */
bool msu_queue_push(struct msu_queue *queue, const struct sigstp_msu *msu);

/* Takes the oldest MSU, whose data lasts until the next push or release; false if empty. */
bool msu_queue_pop(struct msu_queue *queue, struct sigstp_msu *msu);

/* Like a pop, but the MSU stays in the queue. */
bool msu_queue_peek(const struct msu_queue *queue, struct sigstp_msu *msu);

/* Push and pop, keeping a number of the caller's with the MSU. The plain push keeps 0. */
bool msu_queue_push_tagged(struct msu_queue *queue, const struct sigstp_msu *msu, uint32_t tag);
bool msu_queue_pop_tagged(struct msu_queue *queue, struct sigstp_msu *msu, uint32_t *tag);

/* Moves the contents out, so that they can be drained while `queue` takes new MSUs. */
struct msu_queue msu_queue_take(struct msu_queue *queue);

/* Appends all of `from`, for which `to` must have room, and releases `from`. */
void msu_queue_move(struct msu_queue *to, struct msu_queue *from);

void msu_queue_release(struct msu_queue *queue);
