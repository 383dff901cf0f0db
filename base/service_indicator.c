#include "base/service_indicator.h"

#include <sigstp/msu.h>

const struct sigstp_choice service_indicator_names[] = {
    {"sccp", SIGSTP_SI_SCCP},
    {"tup", SIGSTP_SI_TUP},
    {"isup", SIGSTP_SI_ISUP},
    {"siup", SIGSTP_SI_SIUP},
    {"bicc", 13},
    {"h248", 14},
    {0},
};
