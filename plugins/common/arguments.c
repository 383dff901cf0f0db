#include "plugins/common/arguments.h"

#include "circuit/circuit.h"

#include <ctype.h>
#include <stdlib.h>

bool parse_cics(const char *text, struct sigstp_range *cics)
{
    char *end;
    unsigned long first = strtoul(text, &end, 10);
    unsigned long last =
        *end == '-' && isdigit((unsigned char)end[1]) ? strtoul(end + 1, &end, 10) : first;
    *cics = (struct sigstp_range){(uint32_t)first, (uint32_t)last};
    return isdigit((unsigned char)*text) && !*end && first <= last && last < CIRCUIT_CODES;
}
