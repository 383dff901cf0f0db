/* The arguments of control verbs. */
#pragma once

#include <sigstp/schema.h>

/* "5" or "1-31". */
bool parse_cics(const char *text, struct sigstp_range *cics);
