/* The verbs about peers. */
#pragma once

#include "stp/control/verbs.h"

extern const struct verb peer_verbs[];
