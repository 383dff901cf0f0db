#include "tools/arguments.h"

#include "base/choice.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Moves `text` past the digits. */
static bool take_number(const char **text, uint32_t min, uint32_t max, uint32_t *number)
{
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    unsigned long long value = strtoull(*text, &end, 10);
    *text = end;
    *number = (uint32_t)value;
    return value >= min && value <= max;
}

bool argument_number(const char *text, uint32_t min, uint32_t max, uint32_t *number,
                     struct error *error)
{
    const char *rest = text;
    return (take_number(&rest, min, max, number) && !*rest) ||
           error_set(error, "\"%s\" is not a number from %u to %u", text, min, max);
}

bool argument_positive(const char *text, double max, double *number, struct error *error)
{
    char *end;
    *number = strtod(text, &end);
    return (!*end && *number > 0 && *number <= max) ||
           error_set(error, "\"%s\" is not a number above 0 and up to %.0f", text, max);
}

bool argument_duration(const char *text, uint32_t *milliseconds, struct error *error)
{
    static const struct sigstp_choice units[] = {
        {"ms", 1}, {"s", SIGSTP_SECONDS(1)}, {"min", SIGSTP_MINUTES(1)}, {"h", SIGSTP_MINUTES(60)},
        {0},
    };
    char *end;
    double amount = strtod(text, &end);
    const struct sigstp_choice *unit = choice_find(units, amount == 0 && !*end ? "ms" : end);
    if (!isdigit((unsigned char)*text) || !unit)
        return error_set(error, "\"%s\" is not a duration such as 300ms, 2s or 5min", text);
    if (amount * unit->value > INT32_MAX)
        return error_set(error, "\"%s\" is longer than 24 days", text);
    *milliseconds = (uint32_t)(amount * unit->value + 0.001);
    return true;
}

bool argument_range(const char *text, uint32_t max, struct sigstp_range *range, struct error *error)
{
    const char *rest = text;
    bool sound = take_number(&rest, 0, max, &range->first);
    range->last = range->first;
    if (sound && *rest == '-') {
        rest++;
        sound = take_number(&rest, range->first, max, &range->last);
    }
    return (sound && !*rest) ||
           error_set(error, "\"%s\" is not a range such as 1-31, within 0-%u", text, max);
}

bool argument_choice(const char *text, const struct sigstp_choice *choices, uint32_t *value,
                     struct error *error)
{
    const struct sigstp_choice *found = choice_find(choices, text);
    if (found) {
        *value = found->value;
        return true;
    }
    error_set(error, "\"%s\" is not one of ", text);
    for (const struct sigstp_choice *choice = choices; choice->name; choice++) {
        size_t used = strlen(error->text);
        snprintf(error->text + used, sizeof error->text - used, "%s%s",
                 choice == choices ? "" : ", ", choice->name);
    }
    return false;
}
