/* The node's listeners, and the associations that no peer has any more. */
#pragma once

#include "net/association.h"
#include "stp/node.h"

/* Considers again the associations that wait for a host name to be looked up. */
void listeners_review(struct node *node);

/* Shuts the association down in order, so that what it has sent arrives, and then frees it. */
void listeners_see_off(struct node *node, struct association *association, const char *reason);
