/* Loads a configuration from a string, and keeps what was said about it. */
#pragma once

#include "config/config.h"
#include "test/support/unit.h"

#include <string.h>

static char said[8192];

static inline struct config *try_load(const char *text)
{
    said[0] = '\0';
    FILE *report = fmemopen(said, sizeof said, "w");
    struct config *config = config_parse("f", text, strlen(text), report);
    fclose(report);
    return config;
}

static inline struct config *load(const char *text)
{
    struct config *config = try_load(text);
    assert_string_equal(said, "");
    return config;
}
