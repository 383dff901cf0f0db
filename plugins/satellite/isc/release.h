/*
 * SIUP's Release toward the SCM (Q.768 8.2.4.2). Nothing acknowledges it, and a lost one would
 * leave a channel taken. So an outgoing call's is repeated a few times, which an SCM with no such
 * call lets pass (8.2.4.5.3, Figure 21).
 */
#pragma once

#include "plugins/satellite/isc/circuit.h"

/* For the circuit's latest call. */
void isc_release_send(struct isc_circuit *circuit);

/* For a Setup that may yet be answered, and whose answer a later call could mistake for its own. */
void isc_release_withdraw_setup(struct isc_circuit *circuit);
bool isc_release_leaves_doubt(const struct isc_circuit *circuit);

/* SIUP has no call reference: a refusal may be an earlier call's, with ours granted next. */
bool isc_release_must_follow(const struct isc_circuit *circuit, const struct siup_message *refusal);

/* Sends one that fell due while its SCM was out of reach, if it no longer is. */
void isc_release_send_owed(struct isc_circuit *circuit);

/* Ends the repeats, which would take the new call's channel. */
void isc_release_before_setup(struct isc_circuit *circuit);

void isc_release_stop(struct isc_circuit *circuit);
