/* SIGINT and SIGTERM as events of the loop, so that a tool can tidy up and report. */
#pragma once

#include "net/loop.h"

/* Runs the loop until it is stopped. The first signal calls `wind_up`; a second stops the loop. */
void run_until_stopped(struct loop *loop, void (*wind_up)(void *context), void *context);
