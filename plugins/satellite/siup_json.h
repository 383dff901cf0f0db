/* A SIUP message's parameters as JSON, for `decode` and for the modem controller. */
#pragma once

#include "plugins/satellite/siup.h"

#include <jansson.h>

/* One-octet parameters are numbers, and the others hexadecimal text: a list if they can repeat. */
void siup_describe(const struct siup_message *message, json_t *object);
