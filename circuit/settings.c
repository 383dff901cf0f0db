#include "circuit/settings.h"

#include "base/macros.h"

#define CODE(...) SIGSTP_FIELD(struct circuit_interlock_code, __VA_ARGS__)
static const struct sigstp_field interlock_fields[] = {
    {CODE(national, SIGSTP_NUMBER, "The group's code on national trunks, as in 0x00440017"),
     .required = true},
    {CODE(international, SIGSTP_NUMBER, "Its code on this trunk"), .required = true},
};

const struct sigstp_schema circuit_interlock_schema = {
    SIGSTP_SCHEMA(struct circuit_interlock_code, interlock_fields)};

const struct sigstp_choice circuit_echo_control_names[] = {
    {"none", CIRCUIT_ECHO_NONE},
    {"available", CIRCUIT_ECHO_AVAILABLE},
    {"needed", CIRCUIT_ECHO_NEEDED},
    {0},
};

uint32_t circuit_interlock_convert(circuit_interlock_codes codes, uint32_t code, bool leaving)
{
    FOR_EACH(pair, codes) {
        if (code == (leaving ? pair->national : pair->international))
            return leaving ? pair->international : pair->national;
    }
    return code;
}
