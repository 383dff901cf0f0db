/* What a port says, in its own protocol. */
#pragma once

#include "test/fuzz/port.h"

void far_end_greet(struct port *port);
void far_end_send_msu(struct port *port, struct message msu);
void far_end_hear(struct port *port, const uint8_t *bytes, size_t length);
