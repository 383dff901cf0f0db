/* M2UA as the ASP: a link whose level 2 runs in a signalling gateway. */
#pragma once

#include "link/m2ua/protocol.h"
#include "link/settings.h"
#include "mtp/level2.h"

/* Configure it before use. */
struct level2 *remote_link_new(struct timer_queue *timers);

/* The interface stays the same, and so does the gateway unless it has been forgotten. */
void remote_link_configure(struct level2 *link, struct xua_peer *gateway,
                           const struct m2ua_settings *settings, const char *name,
                           struct counter_registry *registry);

/* The MSUs that it took back from a lost gateway, and that have not been retrieved. */
struct message_list remote_link_take_unsent(struct level2 *link);

void remote_link_free(struct level2 *link);
