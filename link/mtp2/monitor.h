/* The error rate monitors of Q.703 10: one while proving, the other from then on. */
#pragma once

#include "link/terminal.h"

/* Zeroed at the start of each alignment, but for `bit_rate`. */
struct error_monitor {
    uint32_t bit_rate;
    bool counting_octets;
    size_t octets; /* toward the next error in octet counting mode */

    uint32_t proving_period; /* the one that `proving_errors` is for */
    uint32_t proving_errors;

    uint32_t errors;
    uint64_t units;
    uint64_t line_us; /* how far the units counted would have occupied the line */
};

void monitor_good_unit(struct error_monitor *monitor, struct terminal *terminal, size_t length);

/* These two may fail the link. */
void monitor_bad_unit(struct error_monitor *monitor, struct terminal *terminal);
void monitor_unaligned(struct error_monitor *monitor, struct terminal *terminal, size_t octets);
