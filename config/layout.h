/* Where the values that a schema describes lie in memory. */
#pragma once

#include "base/error.h"

#include <sigstp/schema.h>

/* A copy, in which whatever an older plugin's table lacks is zero. */
struct sigstp_field schema_field(const struct sigstp_schema *schema, size_t index);

/* `field` may be NULL. */
bool schema_find(const struct sigstp_schema *schema, const char *key, struct sigstp_field *field);

/* Whether a table that was built elsewhere can be followed safely. */
bool schema_validate(const struct sigstp_schema *schema, struct error *error);

bool type_is_text(enum sigstp_type type);

/* Whether it names the one network that its section's point codes are in. */
bool field_sets_network(const struct sigstp_field *field);

/* Of one value, and of one element of a list or map, which may start with a name. */
size_t value_size(const struct sigstp_field *field);
size_t element_size(const struct sigstp_field *field);

/* Any member seen as a list: one that is single has one element, or none if it is optional. */
struct elements {
    char *items;
    size_t count;
};

struct elements member_elements(const struct sigstp_field *field, const void *member);

void *element_value(const struct sigstp_field *field, struct elements elements, size_t index);
const char *element_name(const struct sigstp_field *field, struct elements elements, size_t index);

/* Whether two members of this field hold the same values. */
bool members_equal(const struct sigstp_field *field, const void *a, const void *b);
