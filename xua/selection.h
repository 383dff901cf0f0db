/* Which of a peer's servers a message is about. */
#pragma once

#include "xua/server.h"

/* Whether the message names any server. One that names none is about them all. */
bool xua_names_any(const struct xua_peer *peer, const struct xua_message *message);

/* Whether it is about the server that has this identifier. */
bool xua_is_about(const struct xua_peer *peer, const struct xua_message *message,
                  struct sigstp_optional id);

/*
 * Sends ERR for the identifiers that are not the peer's, or if it has no server at all. True if
 * the message is still about some server.
 */
bool xua_check_selection(struct xua_peer *peer, const struct xua_message *message);
