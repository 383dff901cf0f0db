/* What a codec decodes, it must encode to something that decodes alike. */
#pragma once

#include "test/fuzz/port.h"

/* An SIO and SIF: the label, and the user part that the SIO names. */
void check_msu_round_trip(const uint8_t *bytes, size_t length);

/* A message as it comes to a port of this kind. */
void check_round_trip(enum port_kind kind, const uint8_t *bytes, size_t length);
