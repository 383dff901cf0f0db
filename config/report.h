/* The faults and warnings of one file, gathered and then written in the order of its lines. */
#pragma once

#include "base/macros.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Both count from 1; columns are characters. */
struct position {
    uint32_t line;
    uint32_t column;
};

/* Zero-initialise. */
struct report {
    struct remark *remarks;
    size_t count;
    size_t faults; /* with those past the limit, which are not kept */
    size_t warnings;
};

int position_compare(struct position a, struct position b);

void report_add(struct report *report, bool is_fault, struct position at, const char *format,
                va_list arguments) PRINTF_LIKE(4, 0);

/* Always false. */
bool report_fault(struct report *report, struct position at, const char *format, ...)
    PRINTF_LIKE(3, 4);

void report_warning(struct report *report, struct position at, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Whether a fault has been left out. There is then no use in looking for more. */
bool report_is_full(const struct report *report);

/* Writes it to `out`, which may be NULL, and frees it. */
void report_finish(struct report *report, const char *file, FILE *out);
