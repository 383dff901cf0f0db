/* Makes a struct level2 of any kind from its settings, with the device or peer that carries it. */
#pragma once

#include "base/error.h"
#include "link/settings.h"
#include "mtp/level2.h"

struct node;

/*
 * The step that can fail: it claims the device, and disturbs nothing else. A reload keeps a link
 * for which level2_same_transport holds, and does not open it again.
 */
struct level2 *level2_open(struct node *node, const struct level2_settings *settings,
                           struct error *error);

/*
 * Puts the settings into force, on a new link before its first use or on a running one, once the
 * peers are configured. `name` is for logs and counters, and is copied.
 */
void level2_configure(struct node *node, struct level2 *link,
                      const struct level2_settings *settings, const char *name);

/* Not from within one of the link's own indications. */
void level2_close(struct level2 *link);
