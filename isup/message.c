/* Building and changing a message. */
#include "isup/message.h"

#include "base/macros.h"

#include <string.h>

void isup_start(struct isup_message *message, uint8_t type, uint16_t cic)
{
    memset(message, 0, offsetof(struct isup_message, parameters));
    message->type = type;
    message->cic = cic;
}

void isup_copy(struct isup_message *to, const struct isup_message *from)
{
    memcpy(to, from, offsetof(struct isup_message, parameters));
    to->room_used = 0;
    for (size_t i = 0; i < from->count; i++)
        to->parameters[i] = from->parameters[i];
}

static struct isup_parameter *append(struct isup_message *message)
{
    if (message->count < ISUP_MAX_PARAMETERS)
        return &message->parameters[message->count++];
    message->overflowed = true;
    return NULL;
}

void isup_borrow(struct isup_message *message, const struct isup_parameter *parameter)
{
    struct isup_parameter *slot = append(message);
    if (slot)
        *slot = *parameter;
}

/* Gives `slot`, or a new parameter if it is NULL, `length` octets of the message's own. */
static uint8_t *place(struct isup_message *message, const struct isup_parameter *slot, uint8_t code,
                      size_t length)
{
    if (length > UINT8_MAX || length > sizeof message->room - message->room_used) {
        message->overflowed = true;
        return NULL;
    }
    struct isup_parameter *parameter =
        slot ? &message->parameters[slot - message->parameters] : append(message);
    if (!parameter)
        return NULL;
    uint8_t *value = message->room + message->room_used;
    message->room_used += (uint16_t)length;
    *parameter = (struct isup_parameter){value, code, (uint8_t)length};
    return value;
}

void isup_add(struct isup_message *message, uint8_t code, const void *value, size_t length)
{
    uint8_t *copy = place(message, NULL, code, length);
    if (copy && length)
        memcpy(copy, value, length);
}

void isup_set(struct isup_message *message, uint8_t code, const void *value, size_t length)
{
    uint8_t *copy = place(message, isup_find(message, code), code, length);
    if (copy && length)
        memcpy(copy, value, length);
}

uint8_t *isup_edit(struct isup_message *message, uint8_t code, size_t least)
{
    const struct isup_parameter *found = isup_find(message, code);
    struct isup_parameter old = found ? *found : (struct isup_parameter){0};
    uintptr_t offset = (uintptr_t)old.value - (uintptr_t)message->room;
    if (found && offset < message->room_used && old.length >= least)
        return message->room + offset;

    size_t length = MAX_OF(old.length, least);
    uint8_t *value = place(message, found, code, length);
    for (size_t i = 0; value && i < length; i++)
        value[i] = i < old.length ? old.value[i] : 0;
    return value;
}

void isup_extend(struct isup_message *message, uint8_t code, const void *more, size_t length)
{
    const struct isup_parameter *found = isup_find(message, code);
    size_t before = found ? found->length : 0;
    uint8_t *value = isup_edit(message, code, before + length);
    if (value)
        memcpy(value + before, more, length);
}

void isup_remove_at(struct isup_message *message, size_t index)
{
    message->count--;
    memmove(&message->parameters[index], &message->parameters[index + 1],
            (message->count - index) * sizeof message->parameters[0]);
}

bool isup_remove(struct isup_message *message, uint8_t code)
{
    size_t before = message->count;
    for (size_t i = before; i--;) {
        if (message->parameters[i].code == code)
            isup_remove_at(message, i);
    }
    return message->count != before;
}
