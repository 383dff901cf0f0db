#include "test/support/unit.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

struct octets hex(const char *text)
{
    struct octets octets = {0};
    for (; *text; text++) {
        if (*text == ' ')
            continue;
        assert_true(isxdigit((unsigned char)text[0]) && isxdigit((unsigned char)text[1]));
        assert_true(octets.length < sizeof octets.bytes);
        const char pair[] = {text[0], text[1], 0};
        octets.bytes[octets.length++] = (uint8_t)strtoul(pair, NULL, 16);
        text++;
    }
    return octets;
}

void assert_hex_equal_at(const uint8_t *bytes, size_t length, const char *expected,
                         const char *file, int line)
{
    struct octets wanted = hex(expected);
    if (length == wanted.length && (!length || memcmp(bytes, wanted.bytes, length) == 0))
        return;
    print_error("wanted %s\n   got", expected);
    for (size_t i = 0; i < length; i++)
        print_error(" %02x", bytes[i]);
    print_error("\n");
    _fail(file, line);
}

/* A 64-bit linear congruential generator; its high half is the well-mixed one. */
uint32_t random_below(struct random *random, uint32_t bound)
{
    random->seed = random->seed * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((random->seed >> 32) * bound >> 32);
}
