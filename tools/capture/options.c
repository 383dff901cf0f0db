#include "mtp/settings.h"
#include "tools/capture/capture.h"

static const struct sigstp_choice fcs_names[] = {
    {"detect", FCS_DETECT}, {"yes", FCS_PRESENT}, {"no", FCS_ABSENT}, {0}};

#define OPTION(...) SIGSTP_FIELD(struct capture_options, __VA_ARGS__)
static const struct sigstp_field fields[] = {
    {OPTION(variant, SIGSTP_CHOICE,
            "The layout of routing labels, which only M3UA does without; itu has 14 bits and is "
            "assumed, the others have 24"),
     .shape = SIGSTP_OPTIONAL, .choices = variant_names},
    {OPTION(fcs, SIGSTP_CHOICE, "Whether MTP2 frames end in a check sequence"),
     .choices = fcs_names, .fallback = "detect"},
};

const struct sigstp_schema capture_options_schema = {SIGSTP_SCHEMA(struct capture_options, fields)};
