/*
 * What a link leaves behind when a reload takes its transport away: a level 2 that is out of
 * service for good, but still answers retrieval, so that its changeover can be completed.
 */
#pragma once

#include "base/timer.h"
#include "mtp/level2.h"

/* Stops `link` and takes its buffers. Those of an M2UA link are the gateway's, and stay there. */
struct level2 *level2_remains(struct level2 *link, struct timer_queue *timers);

/* Returns how many messages were never retrieved. */
size_t level2_remains_free(struct level2 *remains);
