/* An MSU on one line, for people or as JSON. */
#pragma once

#include "tools/capture/capture.h"
#include "tools/decode/user_part.h"

struct clock_text {
    char text[sizeof "23:59:59.999999"];
};

/* The time of day, in UTC. */
struct clock_text clock_print(uint64_t time_us);

/* In decimal, unless there is a `format` and the point code fits it. */
struct point_code_text point_code_label(uint32_t point_code,
                                        const struct point_code_format *format);

void print_text(const struct captured_msu *captured, const struct description *description,
                const struct point_code_format *format);

void print_json(const struct captured_msu *captured, const struct description *description);
