/* M2PA (RFC 4165): a signalling link on an association. */
#pragma once

#include "link/terminal.h"
#include "net/association.h"

/* Configure it before use. */
struct level2 *m2pa_new(struct timer_queue *timers);

void m2pa_configure(struct level2 *link, const struct m2pa_settings *settings, const char *name,
                    struct counter_registry *registry);

/* Tells the far end that the link is out of service; the association stays its owner's. */
void m2pa_free(struct level2 *link);

/* The association's owner passes on its events. */
void m2pa_connected(struct level2 *link, struct association *association);
void m2pa_disconnected(struct level2 *link, const char *reason);
void m2pa_receive(struct level2 *link, const uint8_t *bytes, size_t length);
void m2pa_congestion_abated(struct level2 *link);
