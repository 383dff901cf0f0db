#include "config/config.h"
#include "config/layout.h"

#include <string.h>

static bool values_equal(const struct sigstp_field *field, const void *a, const void *b)
{
    if (field->type == SIGSTP_SECTION)
        return settings_equal(field->schema, a, b);
    if (type_is_text(field->type))
        return strcmp(*(const char *const *)a, *(const char *const *)b) == 0;
    if (field->type == SIGSTP_PREFIX) {
        const struct sigstp_prefix *ours = a, *theirs = b;
        return ours->point_code == theirs->point_code && ours->wild_bits == theirs->wild_bits;
    }
    return memcmp(a, b, value_size(field)) == 0;
}

bool members_equal(const struct sigstp_field *field, const void *a, const void *b)
{
    struct elements ours = member_elements(field, a), theirs = member_elements(field, b);
    if (ours.count != theirs.count)
        return false;
    for (size_t i = 0; i < ours.count; i++) {
        const char *name = element_name(field, ours, i);
        if (name && strcmp(name, element_name(field, theirs, i)) != 0)
            return false;
        if (!values_equal(field, element_value(field, ours, i), element_value(field, theirs, i)))
            return false;
    }
    return true;
}

bool settings_equal(const struct sigstp_schema *schema, const void *a, const void *b)
{
    if (!a || !b)
        return a == b;
    for (size_t i = 0; i < schema->field_count; i++) {
        struct sigstp_field field = schema_field(schema, i);
        if (!members_equal(&field, (const char *)a + field.offset, (const char *)b + field.offset))
            return false;
    }
    if (schema != &plugin_schema)
        return true;
    const struct plugin_settings *ours = a, *theirs = b;
    return ours->schema == theirs->schema &&
           settings_equal(ours->schema, ours->settings, theirs->settings);
}
