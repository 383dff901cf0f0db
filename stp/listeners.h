/* The node's listeners, and the associations that no peer has any more. */
#pragma once

#include "net/association.h"
#include "stp/node.h"

struct peer;

/* Considers again the associations that wait for this peer's host names to be looked up. */
void listeners_review(struct node *node, const struct peer *resolved);

/* Shuts the association down in order, so that what it has sent arrives, and then frees it. */
void listeners_see_off(struct node *node, struct association *association, const char *reason);
