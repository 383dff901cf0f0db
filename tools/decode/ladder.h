/* Sorts MSUs into calls and draws a ladder diagram of each, in the order of their starts. */
#pragma once

#include "tools/capture/capture.h"
#include "tools/decode/user_part.h"

struct ladder;

/* `format` may be NULL, for decimal point codes. */
struct ladder *ladder_new(const struct point_code_format *format);

void ladder_add(struct ladder *ladder, const struct captured_msu *captured,
                const struct description *description);

/* Draws what is still open, and frees the ladder. */
void ladder_finish(struct ladder *ladder);
