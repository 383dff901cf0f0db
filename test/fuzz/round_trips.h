/* What a codec decodes, it must encode to something that decodes alike. */
#pragma once

#include "test/fuzz/port.h"

/* Of the message that the step, if it has one, gives to a port of this kind. */
void check_round_trips(enum port_kind kind, const struct step *step);
