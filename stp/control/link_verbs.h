/* The verbs for link sets and their links. */
#pragma once

#include "stp/control/verbs.h"

extern const struct verb link_verbs[];
