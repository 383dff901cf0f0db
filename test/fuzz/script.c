#include "test/fuzz/script.h"

static const uint8_t separator[] = {0xfe, 0xed};

static uint8_t room[FUZZ_MAX_INPUT];
static struct writer seed = {.start = room, .length = 1, .capacity = sizeof room};

bool script_next(struct reader *input, struct step *step)
{
    step->action = read_u8(input) % ACTION_COUNT;
    step->operand = read_u8(input);
    if (input->failed)
        return false;
    const uint8_t *end = memmem(input->at, input->left, separator, sizeof separator);
    step->length = end ? (size_t)(end - input->at) : input->left;
    step->data = read_bytes(input, step->length);
    read_bytes(input, sizeof separator);
    return true;
}

void seed_choose(uint8_t choice)
{
    room[0] = choice;
}

void seed_step(enum action action, unsigned operand, const void *data, size_t length)
{
    write_u8(&seed, (uint8_t)action);
    write_u8(&seed, (uint8_t)operand);
    write_bytes(&seed, data, length);
    write_bytes(&seed, separator, sizeof separator);
}

void seed_text(enum action action, unsigned operand, const char *text)
{
    seed_step(action, operand, text, strlen(text));
}

void seed_action(enum action action, unsigned operand)
{
    seed_step(action, operand, "", 0);
}

void seed_finish(seed_taker *take)
{
    REQUIRE(!seed.failed);
    take(room, seed.length);
    seed.length = 1;
}
