/* The modem controller: a program that grants and refuses channels, over JSON Lines. */
#pragma once

#include "plugins/satellite/scm/scm.h"

void controller_init(struct satellite *satellite);

/* Grants or refuses the call: at once if no controller is configured, or none is connected. */
void controller_ask(struct scm_circuit *circuit, const struct siup_message *setup);

/* Each is harmless on a circuit that is not waiting for it. */
void controller_stop_waiting(struct scm_circuit *circuit);
void controller_give_up(struct scm_circuit *circuit, enum satellite_counter reason);

/* `message`, which may be NULL, supplies parameters. */
void controller_tell(const struct satellite_circuit *circuit, bool outgoing, const char *event,
                     const struct siup_message *message);
