/* Shutting down without losing traffic; see node_drain. */
#pragma once

struct drain;

/* Harmless on NULL. */
void drain_free(struct drain *drain);
