/* What the status page shows: the answers of the show verbs, cut down to what a page can draw. */
#pragma once

#include "stp/control/verbs.h"

enum {
    STATUS_MAX_DESTINATIONS = 500,
    STATUS_MAX_TRUNKS = 64,
    STATUS_MAX_CIRCUITS = 16384, /* no further trunk is begun past this */
};

json_t *status_describe(struct node *node);
