/* BEAT (RFC 4666 4.3.4.6): answered always, and sent where the peer's settings ask for it. */
#pragma once

#include "xua/peer.h"

/* Starts, restarts or stops it, to suit the settings and whether there is an association. */
void xua_heartbeat_reset(struct xua_peer *peer);

void xua_on_beat(struct xua_peer *peer, const struct xua_message *message);
