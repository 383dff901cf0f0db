/* How one TUP trunk meets ISUP: the `interworking` section of a trunk. */
#pragma once

#include <sigstp/schema.h>

struct cause_override {
    uint32_t signal; /* enum tup_type */
    uint32_t cause;
    uint32_t location;
};

struct signal_override {
    SIGSTP_LIST(uint32_t) causes;
    uint32_t signal;
};

struct interworking_settings {
    SIGSTP_LIST(struct cause_override) to_isup;
    SIGSTP_LIST(struct signal_override) to_tup;
    uint32_t medium; /* enum isup_medium */
};

extern const struct sigstp_schema interworking_schema;
