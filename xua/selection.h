/* Which of a peer's servers a message is about. */
#pragma once

#include "xua/server.h"

/* Whether the message names any server. One that names none is about them all. */
bool xua_names_any(const struct xua_peer *peer, const struct xua_message *message);

/* Whether it is about the server that has this identifier. */
bool xua_is_about(const struct xua_peer *peer, const struct xua_message *message,
                  struct sigstp_optional id);

/*
 * The member with this identifier. An SG may name the one that we left it to infer, so as an ASP
 * an unknown identifier stands for our only server that has none. NULL if it is nobody's.
 */
struct xua_member *xua_member_named(const struct xua_peer *peer, uint32_t id);

/* Whether it is about this member, under any of those names. */
bool xua_concerns(const struct xua_member *member, const struct xua_message *message);

/*
 * Sends ERR for the identifiers that are not the peer's, or if it has no server at all. True if
 * the message is still about some server.
 */
bool xua_check_selection(struct xua_peer *peer, const struct xua_message *message);
