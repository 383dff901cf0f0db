/* M2UA as the SG: one of our MTP2 links, offered to the level 3 of an ASP. */
#pragma once

#include "link/m2ua/protocol.h"
#include "link/settings.h"
#include "mtp/level2.h"

struct backhaul;

/* `link` is a terminal's, and stays the caller's to configure, and to free afterwards. */
struct backhaul *backhaul_new(struct level2 *link);

/* `peers` match those that the settings name. One that stays, with the same interface, is
 * undisturbed. */
void backhaul_configure(struct backhaul *backhaul, const struct backhaul_settings *settings,
                        struct xua_peer *const peers[]);

/* Whether MSUs still wait for a link that can carry them. */
bool backhaul_is_sending(const struct backhaul *backhaul);

/* Takes the link out of service, and tells the ASP. */
void backhaul_stop(struct backhaul *backhaul);

void backhaul_free(struct backhaul *backhaul);

/* "down", "inactive", "active" or "pending". */
const char *backhaul_state_name(const struct backhaul *backhaul);

/* The peer that drives the link, or NULL. */
const char *backhaul_active_peer(const struct backhaul *backhaul);
