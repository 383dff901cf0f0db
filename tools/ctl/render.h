/* A verb's answer as text for people: aligned tables, and a line for each other member. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void render_answer(json_t *answer, FILE *out);
