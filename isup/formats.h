/* What each message is made of, and what each parameter is called: Q.763's tables. */
#pragma once

#include "isup/codes.h"

#include <stdbool.h>
#include <stdint.h>

struct isup_format {
    const char *name; /* "IAM"; NULL for an unknown type */
    uint8_t fixed[5]; /* parameter codes, ending with 0 */
    uint8_t variable[3];
    bool optional; /* has an optional part */
    bool opaque;   /* PAM and CRG: the content is not made of parameters */
};

enum isup_layout {
    ISUP_LAYOUT_OCTETS, /* with the bit fields, if any, of isup/fields.h */
    ISUP_LAYOUT_NUMBER,
    ISUP_LAYOUT_CAUSE,
    ISUP_LAYOUT_RANGE,
};

struct isup_parameter_format {
    const char *name; /* "called_party_number"; NULL for an unknown code */
    uint8_t length;   /* the least; in a mandatory fixed part, the exact one */
    uint8_t layout;   /* enum isup_layout */
};

extern const struct isup_format isup_formats[256];
extern const struct isup_parameter_format isup_parameter_formats[256];

/* Ignores case; -1 if no message has that acronym. */
int isup_type_named(const char *name);
