/* The names of user parts, for configuration and display. */
#pragma once

#include <sigstp/schema.h>

extern const struct sigstp_choice service_indicator_names[];
