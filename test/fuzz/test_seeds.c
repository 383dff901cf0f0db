/* The short form, without libFuzzer: each target's seeds, and the same mutations on every run. */
#include "base/memory.h"
#include "test/fuzz/target.h"
#include "test/support/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MUTATIONS = 100, MAX_SEEDS = 512, MAX_EDITS = 6, MAX_PIECE = 48 };

struct input {
    uint8_t *bytes;
    size_t length;
};

static struct input seeds[MAX_SEEDS];
static uint32_t seed_count;
static struct random dice = {1};

static void keep_seed(const uint8_t *seed, size_t length)
{
    REQUIRE(seed_count < MAX_SEEDS && length > 0 && length <= FUZZ_MAX_INPUT);
    seeds[seed_count++] = (struct input){exact_copy(seed, length), length};
}

static size_t roll(size_t bound)
{
    return random_below(&dice, (uint32_t)bound);
}

static void insert_piece_of_a_seed(struct input *input, size_t at)
{
    const struct input *other = &seeds[roll(seed_count)];
    size_t from = roll(other->length), wanted = 1 + roll(MAX_PIECE);
    size_t length = MIN_OF(MIN_OF(wanted, other->length - from), FUZZ_MAX_INPUT - input->length);
    memmove(input->bytes + at + length, input->bytes + at, input->length - at);
    memcpy(input->bytes + at, other->bytes + from, length);
    input->length += length;
}

static void edit(struct input *input)
{
    static const uint8_t edges[] = {0, 1, 0x7f, 0x80, 0xff};
    size_t at = roll(input->length), kind = roll(5);
    if (kind == 0) {
        input->bytes[at] ^= (uint8_t)(1U << roll(8));
    } else if (kind == 1) {
        input->bytes[at] = edges[roll(COUNT_OF(edges))];
    } else if (kind == 2) {
        input->bytes[at] = (uint8_t)roll(256);
    } else if (kind == 3 && input->length > 1) {
        memmove(input->bytes + at, input->bytes + at + 1, input->length - at - 1);
        input->length--;
    } else {
        insert_piece_of_a_seed(input, at);
    }
}

static void run_mutation(const struct fuzz_target *target, const struct input *seed)
{
    uint8_t room[FUZZ_MAX_INPUT];
    struct input input = {memcpy(room, seed->bytes, seed->length), seed->length};
    for (size_t edits = 1 + roll(MAX_EDITS); edits > 0; edits--)
        edit(&input);
    uint8_t *copy = exact_copy(input.bytes, input.length);
    fuzz_run(target, copy, input.length);
    free(copy);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "Usage: %s TARGET\n", argv[0]);
        return 2;
    }
    const struct fuzz_target *target = fuzz_begin(argv[1]);
    target->make_seeds(keep_seed);
    REQUIRE(seed_count > 0);
    for (size_t i = 0; i < seed_count; i++)
        fuzz_run(target, seeds[i].bytes, seeds[i].length);
    for (size_t i = 0; i < MUTATIONS; i++)
        run_mutation(target, &seeds[i % seed_count]);
    return 0;
}
