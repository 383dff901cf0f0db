/* A line on standard error that is written over and over, if that is a terminal. */
#pragma once

#include "base/macros.h"

enum { PROGRESS_INTERVAL_MS = 100 };

void progress_show(const char *format, ...) PRINTF_LIKE(1, 2);
void progress_clear(void);
