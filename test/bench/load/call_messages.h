/*
 * The five messages of an answered call, in ISUP (Q.763) and in TUP (Q.723). The called number is
 * three digits that choose the outgoing trunk, then seven that tell the calls apart.
 */
#pragma once

#include <sigstp/msu.h>

enum call_step {
    STEP_SETUP,
    STEP_ADDRESS_COMPLETE,
    STEP_ANSWER,
    STEP_RELEASE,
    STEP_RELEASE_COMPLETE,
    STEP_UNKNOWN,
};

struct call_message {
    enum call_step step;
    uint32_t point_code; /* of the neighbour: it names the trunk */
    uint16_t cic;
    uint64_t called; /* only in a set-up */
};

enum { CALLS_IN_A_PREFIX = 10000000 };

/* Only ISUP calls are set up here. */
void call_message_send(unsigned peer, bool tup, const struct call_message *message);

struct call_message call_message_read(const struct sigstp_msu *msu);
