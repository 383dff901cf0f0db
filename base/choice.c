#include "base/choice.h"

#include <strings.h>

const char *choice_name(const struct sigstp_choice *choices, uint32_t value)
{
    while (choices->name && choices->value != value)
        choices++;
    return choices->name;
}

const struct sigstp_choice *choice_find(const struct sigstp_choice *choices, const char *name)
{
    while (choices->name && strcasecmp(choices->name, name) != 0)
        choices++;
    return choices->name ? choices : NULL;
}
