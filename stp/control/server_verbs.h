/* The verbs about servers. */
#pragma once

#include "stp/control/verbs.h"

extern const struct verb server_verbs[];
