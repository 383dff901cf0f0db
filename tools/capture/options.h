/* The command-line options that `decode` and `replay` share. */
#pragma once

#include "tools/capture/capture.h"

#include <getopt.h>

enum { OPTION_VARIANT = 0x100, OPTION_FCS };

#define CAPTURE_OPTIONS_HELP                                                                       \
    "  --variant NAME    how to read routing labels: itu (14 bits, the default), ansi or\n"        \
    "                    china (24 bits); M3UA needs none\n"                                       \
    "  --fcs yes|no      whether MTP2 frames end in a check sequence (default: detect)\n"

/* For OPTION_VARIANT and OPTION_FCS. */
bool capture_set_option(struct capture_options *options, int option, const char *value,
                        struct error *error);
