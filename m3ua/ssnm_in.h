/* Obeying the network management that peers send (RFC 4666 4.5.2, 4.5.3). */
#pragma once

#include "xua/peer.h"

/* DUNA, DRST and DAVA. */
void m3ua_on_destination_state(struct xua_peer *asp, const struct xua_message *message);
void m3ua_on_daud(struct xua_peer *asp, const struct xua_message *message);
void m3ua_on_scon(struct xua_peer *asp, const struct xua_message *message);
void m3ua_on_dupu(struct xua_peer *asp, const struct xua_message *message);
