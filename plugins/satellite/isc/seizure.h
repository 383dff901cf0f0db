/* An IAM from either exchange, and dual seizure as both of them will judge it (Q.768 8.2.4.5.1). */
#pragma once

#include "plugins/satellite/isc/circuit.h"

enum sigstp_verdict seizure_by(enum side from, struct isc_circuit *circuit,
                               const struct sigstp_msu *msu, const struct isup_message *iam);

/*
 * That exchange has acknowledged the end of what was on this circuit. Any call of its own that
 * crossed a brief multirate call has lost, though the winner was over when it came past here.
 */
void seizure_ended_at(enum side side, struct isc_circuit *circuit);
