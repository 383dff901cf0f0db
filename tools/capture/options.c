#include "tools/capture/options.h"

#include "mtp/settings.h"
#include "tools/arguments.h"

bool capture_set_option(struct capture_options *options, int option, const char *value,
                        struct error *error)
{
    static const struct sigstp_choice fcs_names[] = {
        {"detect", FCS_DETECT}, {"yes", FCS_PRESENT}, {"no", FCS_ABSENT}, {0}};
    uint32_t chosen;
    if (option == OPTION_FCS) {
        if (!argument_choice(value, fcs_names, &chosen, error))
            return error_prefix(error, "--fcs");
        options->fcs = chosen;
        return true;
    }
    if (!argument_choice(value, variant_names, &chosen, error))
        return error_prefix(error, "--variant");
    options->variant = chosen;
    options->variant_given = true;
    return true;
}
