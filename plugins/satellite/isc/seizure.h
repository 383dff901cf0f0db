/* An IAM from either exchange, and dual seizure as both of them will judge it (Q.768 8.2.4.5.1). */
#pragma once

#include "plugins/satellite/isc/circuit.h"

enum sigstp_verdict seizure_by(enum side from, struct isc_circuit *circuit,
                               const struct sigstp_msu *msu, const struct isup_message *iam);
