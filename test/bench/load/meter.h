/* The phases of a run, and its figures: messages, the target's CPU time, and delays. */
#pragma once

#include "net/loop.h"
#include "test/bench/load/settings.h"

enum delay_kind { DELAY_SIMPLE, DELAY_IAM, DELAY_KINDS };

/* Watches that the traffic keeps moving, and ends the program if it stops: something is lost. */
void meter_init(const struct load_settings *settings, struct loop *loop);

/* The workload is at full size. After a warm-up and the measurement, meter_is_over turns true. */
void meter_start(void);
bool meter_is_over(void);

/* One message has come through the target. */
void meter_count(void);

uint64_t meter_clock_ns(void);
void meter_note_delay(enum delay_kind kind, uint64_t sent_at_ns);

/* Everything that was sent has arrived: prints the figures as JSON, and stops the loop. */
void meter_finish(void);
