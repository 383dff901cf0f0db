/* The verbs about routes. */
#pragma once

#include "stp/control/verbs.h"

extern const struct verb route_verbs[];

/* The keys and routes that a destination has, each with its state. */
json_t *describe_ways(const struct mtp_network *network, const struct mtp_destination *destination);

json_t *explain_route(struct request *request);

/* A row of "show routes". */
json_t *describe_destination(const struct mtp_network *network, struct sigstp_prefix prefix,
                             const struct mtp_destination *destination);
