/* An IAM from either exchange, and dual seizure as both of them will judge it (Q.768 8.2.4.5.1). */
#pragma once

#include "plugins/satellite/isc/circuit.h"

enum sigstp_verdict seizure_by(enum side from, struct isc_circuit *circuit,
                               const struct sigstp_msu *msu, const struct isup_message *iam);

/*
 * That exchange's RLC. If it was called, any call of its own that crossed a multirate one on the
 * other circuits has lost, even though the winner was over by the time it came past here.
 */
void seizure_ended_at(enum side side, struct isc_circuit *circuit);
