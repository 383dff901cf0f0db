/* The exchange's SIUP process for one circuit (Q.768 8.2.4.1, 8.2.4.2, 8.2.4.5). */
#pragma once

#include "plugins/satellite/isc/circuit.h"

/* The local exchange's IAM, for a circuit with no call. It is held, or refused. */
void call_seize(struct isc_circuit *circuit, const struct sigstp_msu *msu,
                const struct isup_message *iam, unsigned width);

/* The remote exchange's, which needs nothing of this SCM. */
void call_accept(struct isc_circuit *circuit, unsigned width);

/* While an IAM is held: the MSU in hand waits behind it. */
void call_hold(struct isc_circuit *circuit, const struct sigstp_msu *msu);

/* A message that goes on to the other exchange, and may call for an Update. */
void call_observe(struct isc_circuit *circuit, enum side from, const struct isup_message *message);

/* The exchanges have ended the call themselves. `always`: tell the SCM, even if there was none. */
void call_cleared(struct isc_circuit *circuit, bool always);

/* The call has ended, and the SCM never knew of it. */
void call_forget(struct isc_circuit *circuit);

/* Refuses a call that is held. */
void call_give_up(struct isc_circuit *circuit, enum satellite_counter reason);

/* Ends any call, at both exchanges and at the SCM. */
void call_tear_down(struct isc_circuit *circuit);

/* A far call that lost to a held one learns of that only from its IAM; tells it otherwise. */
void call_note_beaten(struct isc_circuit *winner, const struct isc_circuit *loser);
void call_release_beaten(struct isc_circuit *circuit);

/* Setup Acknowledge, Release, or one that an SCM should not send. */
void call_receive_siup(struct isc_circuit *circuit, const struct siup_message *message);
