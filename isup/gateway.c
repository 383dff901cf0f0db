/* Numbers at a network's edge: their form, and whether they may be given away (Q.730 4 and 6). */
#include "isup/blocks.h"

#include <string.h>

/* Every number but the called one, which routes rewrite. */
static bool identifies_a_party(uint8_t code)
{
    return isup_parameter_formats[code].layout == ISUP_LAYOUT_NUMBER &&
           code != ISUP_CALLED_NUMBER && code != ISUP_SUBSEQUENT_NUMBER;
}

static bool add_country_code(struct isup_number *number, const char *code)
{
    size_t length = strlen(code);
    if (number->nature != ISUP_NATURE_NATIONAL || !number->count ||
        number->count + length > ISUP_MAX_DIGITS)
        return false;
    memmove(number->digits + length, number->digits, number->count + 1U);
    memcpy(number->digits, code, length);
    number->nature = ISUP_NATURE_INTERNATIONAL;
    return true;
}

static bool remove_country_code(struct isup_number *number, const char *code)
{
    size_t length = strlen(code);
    if (number->nature != ISUP_NATURE_INTERNATIONAL || number->count <= length ||
        strncmp(number->digits, code, length) != 0)
        return false;
    memmove(number->digits, number->digits + length, number->count - length + 1);
    number->nature = ISUP_NATURE_NATIONAL;
    return true;
}

static void replace(struct isup_message *message, size_t index, const struct isup_number *number)
{
    uint8_t code = message->parameters[index].code;
    size_t count = message->count;
    isup_add_number(message, code, number);
    if (message->count > count)
        message->parameters[index] = message->parameters[--message->count];
}

struct crossing {
    const char *code_to_add;
    const char *code_to_remove;
    bool leaves_country;
    bool hides_restricted;
};

/* False if the parameter is not to be sent at all. */
static bool convert(struct isup_message *message, size_t index, const struct crossing *crossing)
{
    uint8_t code = message->parameters[index].code;
    struct isup_number number;
    if (!isup_number_of(&message->parameters[index], &number))
        return !crossing->hides_restricted;
    if (crossing->leaves_country && code == ISUP_CALLING_NUMBER && number.flag)
        return false; /* an incomplete number means nothing abroad */

    bool restricted = code == ISUP_REDIRECTION_NUMBER
                          ? isup_get(message, ISUP_REDIRECTION_RESTRICTED)
                          : number.presentation == ISUP_PRESENTATION_RESTRICTED;
    if (restricted && crossing->hides_restricted) {
        if (code != ISUP_CALLING_NUMBER && code != ISUP_CONNECTED_NUMBER)
            return false;
        /* 4.2: the digits go, and the far network still learns that it is by choice. */
        replace(message, index,
                &(struct isup_number){.presentation = ISUP_PRESENTATION_RESTRICTED,
                                      .screening = ISUP_SCREENING_NETWORK});
    } else if ((crossing->code_to_add && add_country_code(&number, crossing->code_to_add)) ||
               (crossing->code_to_remove &&
                remove_country_code(&number, crossing->code_to_remove))) {
        replace(message, index, &number);
    }
    return true;
}

/* Figure 10/Q.730: an INF that has lost its number must not claim to have one. */
static void correct_information(struct isup_message *inf)
{
    struct isup_number calling;
    if (isup_get(inf, ISUP_INFO_CALLING_ADDRESS) != ISUP_RESPONSE_INCLUDED ||
        (isup_get_number(inf, ISUP_CALLING_NUMBER, &calling) && calling.count))
        return;
    isup_remove(inf, ISUP_CALLING_NUMBER);
    isup_put(inf, ISUP_INFO_CALLING_ADDRESS, ISUP_RESPONSE_NOT_AVAILABLE);
}

void gateway_convert(struct isup_message *message, const struct isup_trunk_settings *from,
                     const struct isup_trunk_settings *to)
{
    bool from_abroad = from && from->international;
    if (from_abroad == to->international && to->restricted_numbers)
        return;
    const struct crossing crossing = {
        .code_to_add = from_abroad ? NULL : to->country_code,
        .code_to_remove = from_abroad && !to->international ? from->country_code : NULL,
        .leaves_country = to->international && !from_abroad,
        .hides_restricted = !to->restricted_numbers,
    };
    for (size_t i = message->count; i--;) {
        if (identifies_a_party(message->parameters[i].code) && !convert(message, i, &crossing))
            isup_remove_at(message, i);
    }
    if (message->type == ISUP_INF)
        correct_information(message);
}
