/* A REL of our own toward an exchange, repeated until its RLC, which the other must not see. */
#pragma once

#include "plugins/satellite/isc/circuit.h"

void clearing_begin(struct isc_circuit *circuit, enum side toward, uint8_t cause);

/* Answers a REL that the other exchange is not to see. */
void clearing_acknowledge(const struct isc_circuit *circuit, enum side toward);

/* Whether this message from that side belongs to the call that we cleared, and ends here. */
bool clearing_absorbs(struct isc_circuit *circuit, enum side from, uint8_t type);

/* For when a reset or blocking has made the circuit idle at both exchanges. */
void clearing_cancel(struct isc_circuit *circuit);
