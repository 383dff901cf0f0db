/* The verbs about the node as a whole. */
#pragma once

#include "stp/control/verbs.h"

extern const struct verb node_verbs[];
