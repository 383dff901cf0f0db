#include "tools/json.h"

#include "base/memory.h"

#include <stdlib.h>

void json_set_number(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

void json_set_optional(json_t *object, const char *key, struct sigstp_optional number)
{
    if (number.given)
        json_set_number(object, key, number.value);
}

json_int_t json_number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

void json_add_to(json_t *object, const char *key, uint64_t more)
{
    json_set_number(object, key, (uint64_t)json_number_at(object, key) + more);
}

json_t *json_hex(const uint8_t *octets, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    char *text = allocate(2 * length + 1);
    for (size_t i = 0; i < length; i++) {
        text[2 * i] = digits[octets[i] >> 4];
        text[2 * i + 1] = digits[octets[i] & 0x0f];
    }
    json_t *string = json_stringn_nocheck(text, 2 * length);
    free(text);
    return string;
}

void json_print(const json_t *value, size_t flags)
{
    json_dumpf(value, stdout, flags);
    putchar('\n');
}
