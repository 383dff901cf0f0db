#include "plugins/satellite/siup_json.h"

#include <stdio.h>

static json_t *describe_value(const struct siup_format *format, struct siup_value value)
{
    if (format->is_number)
        return json_integer(value.octets[0]);
    char text[2 * UINT8_MAX + 1] = "";
    for (size_t i = 0; i < value.length; i++)
        snprintf(text + 2 * i, 3, "%02x", value.octets[i]);
    return json_string(text);
}

static json_t *describe_range(const struct siup_message *message)
{
    struct siup_range range = siup_range_of(message);
    json_t *marked = json_array();
    for (unsigned i = 0; i < range.count; i++) {
        if (range.marked >> i & 1)
            json_array_append_new(marked, json_integer(message->cic + i));
    }
    return json_pack("{si so}", "range", range.count, "marked_cics", marked);
}

static json_t *describe_parameter(const struct siup_message *message, enum siup_parameter parameter)
{
    const struct siup_format *format = &siup_formats[parameter];
    const struct siup_values *values = &message->parameters[parameter];
    if (parameter == SIUP_RANGE)
        return describe_range(message);
    if (format->max_count == 1)
        return describe_value(format, values->items[0]);
    json_t *list = json_array();
    for (size_t i = 0; i < values->count; i++)
        json_array_append_new(list, describe_value(format, values->items[i]));
    return list;
}

void siup_describe(const struct siup_message *message, json_t *object)
{
    for (unsigned parameter = 0; parameter < SIUP_PARAMETER_COUNT; parameter++) {
        if (siup_has(message, parameter))
            json_object_set_new(object, siup_formats[parameter].name,
                                describe_parameter(message, parameter));
    }
}
