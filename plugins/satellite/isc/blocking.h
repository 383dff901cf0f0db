/*
 * Keeping both exchanges off circuits that are out of service (Q.768 8.2.4.5.4), by
 * hardware-failure group blocking that each takes to be the other's.
 */
#pragma once

#include "plugins/satellite/isc/circuit.h"

/* Out of Service or Back in Service, from the SCM with this point code. */
void blocking_receive_siup(struct relation *relation, uint32_t scm,
                           const struct siup_message *message);

/* Whether a CGBA or CGUA answers a request of ours, and ends here. */
bool blocking_absorbs(struct relation *relation, enum side from, const struct isup_message *ack);

/* An exchange's reset or unblocking has undone ours on this circuit, if we had any. */
void blocking_undone(struct isc_circuit *circuit);

/* An RLC, GRA or CGUA has ended that, so ours can be said again. */
void blocking_acknowledgement_passed(struct relation *relation, const struct isup_message *ack);

/* Repeats at once what that exchange has yet to acknowledge. */
void blocking_repeat_toward(struct relation *relation, enum side side);

/* For a circuit that is no longer ours to keep blocked. */
void blocking_lift(struct isc_circuit *circuit);

void blocking_release(struct relation *relation);
