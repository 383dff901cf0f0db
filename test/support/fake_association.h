/*
 * An association in memory, for testing its users. The queues, congestion levels and closing are
 * the real ones; only the transport is not. Each function here ends a turn of the loop, so the
 * handler has had all its events by the time that it returns.
 */
#pragma once

#include "net/association.h"

struct fake_association;
struct loop;

struct fake_message {
    const uint8_t *bytes; /* lasts until the next call on the fake */
    size_t length;
    uint16_t stream;
};

/* From 127.0.0.2:2905. With one stream it says that it is TCP, else SCTP. */
struct fake_association *fake_association_new(uint16_t streams);

/* The same, on the caller's loop and its clock. */
struct fake_association *fake_association_on(struct loop *loop, uint16_t streams);

/* Frees the association too, unless its user has. */
void fake_association_free(struct fake_association *fake);

/* For the code under test, which may free it. */
struct association *fake_association_get(struct fake_association *fake);

/* To be changed before the association is handed over. */
struct association_status *fake_association_status(struct fake_association *fake);

/* What the peer does. All are ignored once the association has ended. */
void fake_association_inject(struct fake_association *fake, uint16_t stream, const uint8_t *message,
                             size_t length);
void fake_association_stall(struct fake_association *fake, bool stalled);
void fake_association_set_path(struct fake_association *fake, size_t path, bool reachable);
void fake_association_restart(struct fake_association *fake);
void fake_association_close(struct fake_association *fake);

/* Sends what is queued, and delivers `congestion_changed` and `closed` if they are due. */
void fake_association_turn(struct fake_association *fake);

/* Takes the oldest message that was sent; false if there is none. */
bool fake_association_next(struct fake_association *fake, struct fake_message *message);

/* Whether either side has closed it, and whether that was by an abort. */
bool fake_association_ended(struct fake_association *fake);
bool fake_association_aborted(struct fake_association *fake);
