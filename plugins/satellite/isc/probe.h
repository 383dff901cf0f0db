/*
 * A lost Back in Service would leave a circuit blocked for ever. The SCM cannot repeat it, since an
 * exchange may end a call on it (Q.768 8.2.4.5.3). So while a circuit is out of service we ask for
 * its channel now and then, as for a test call (8.2.4.4): Figure 21 grants that only in service.
 */
#pragma once

#include "plugins/satellite/isc/circuit.h"

void probe_start(struct isc_circuit *circuit);
void probe_stop(struct isc_circuit *circuit);

/* Whether this message from the SCM answers a probe, and ends here. */
bool probe_absorbs(struct isc_circuit *circuit, const struct siup_message *message);
