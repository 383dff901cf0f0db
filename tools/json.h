/* What the tools' JSON has in common. */
#pragma once

#include <jansson.h>
#include <sigstp/schema.h>

void json_set_number(json_t *object, const char *key, uint64_t value);

/* Leaves the key out if there is no number. */
void json_set_optional(json_t *object, const char *key, struct sigstp_optional number);

/* 0 if there is none. */
json_int_t json_number_at(const json_t *object, const char *key);

void json_add_to(json_t *object, const char *key, uint64_t more);

/* The octets as a string of hexadecimal digits. */
json_t *json_hex(const uint8_t *octets, size_t length);

/* To stdout, with a line feed. */
void json_print(const json_t *value, size_t flags);
