/* One ladder diagram: a column for each point code, and an arrow for each message. */
#pragma once

#include "mtp/point_code.h"

#include <stdint.h>

enum { DIAGRAM_MAX_COLUMNS = 6, DIAGRAM_MAX_ARROWS = 500 };

struct arrow {
    uint64_t time_us;
    uint32_t from;
    uint32_t to;
    char label[20]; /* on the arrow */
    char note[100]; /* beside it */
};

/* Zero-initialise. */
struct diagram {
    uint32_t columns[DIAGRAM_MAX_COLUMNS];
    size_t column_count;
    struct arrow *arrows;
    size_t arrow_count;
};

bool diagram_has_column(const struct diagram *diagram, uint32_t point_code);

/* Whether the diagram has room for this arrow and for its ends. */
bool diagram_takes(const struct diagram *diagram, const struct arrow *arrow);

void diagram_add(struct diagram *diagram, const struct arrow *arrow);

/* `format` may be NULL, for decimal point codes. */
void diagram_print(const struct diagram *diagram, const struct point_code_format *format);

void diagram_release(struct diagram *diagram);
