/* The format itself, written out from its tables, with the plugins of the catalog. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* docs/configuration-reference.md */
void config_write_reference(FILE *out);

/* For editors (draft 7). It knows each key and value, but no rule that spans them. */
json_t *config_json_schema(void);
