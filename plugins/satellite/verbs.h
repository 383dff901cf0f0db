/* The satellite plugin's control verbs. */
#pragma once

#include <sigstp/plugin.h>

extern const struct sigstp_verb satellite_verbs[5];
