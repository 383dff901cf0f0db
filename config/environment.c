#include "config/environment.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct span {
    const char *start;
    size_t length;
};

/* Moves `*text` from the "${" to past the "}". */
static bool look_up(const char **text, struct span *value, struct error *error)
{
    const char *start = *text + 2, *rest = start;
    while (isalnum((unsigned char)*rest) || *rest == '_')
        rest++;
    const char *end = strchr(rest, '}');
    bool has_default = strncmp(rest, ":-", 2) == 0;
    if (rest == start || rest - start > CONFIG_MAX_NAME || !end || (rest != end && !has_default))
        return error_set(error, "write ${NAME} or ${NAME:-default}, or $${ for a plain ${");
    if (memmem(rest, (size_t)(end - rest), "${", 2))
        return error_set(error, "a default cannot hold another ${NAME}");

    char name[CONFIG_MAX_NAME + 1];
    snprintf(name, sizeof name, "%.*s", (int)(rest - start), start);
    const char *found = getenv(name);
    if (has_default && (!found || !*found))
        *value = (struct span){rest + 2, (size_t)(end - rest - 2)};
    else if (found && *found)
        *value = (struct span){found, strlen(found)};
    else
        return error_set(error, "%s is %s in the environment; set it, or write ${%s:-default}",
                         name, found ? "empty" : "not set", name);
    *text = end + 1;
    return true;
}

bool environment_expand(const char *text, char expanded[CONFIG_MAX_VALUE + 1], struct error *error)
{
    size_t length = 0;
    while (*text) {
        struct span piece = {text, 1};
        if (strncmp(text, "$${", 3) == 0) {
            piece = (struct span){text + 1, 2};
            text += 3;
        } else if (strncmp(text, "${", 2) != 0) {
            text++;
        } else if (!look_up(&text, &piece, error)) {
            return false;
        }
        if (length + piece.length > CONFIG_MAX_VALUE)
            return error_set(error, "the environment makes this longer than the limit, %d octets",
                             CONFIG_MAX_VALUE);
        memcpy(expanded + length, piece.start, piece.length);
        length += piece.length;
    }
    expanded[length] = '\0';
    return true;
}

char *environment_escape(const char *text)
{
    char *escaped = allocate(2 * strlen(text) + 1);
    for (char *out = escaped; *text; text++) {
        if (strncmp(text, "${", 2) == 0)
            *out++ = '$';
        *out++ = *text;
    }
    return escaped;
}
