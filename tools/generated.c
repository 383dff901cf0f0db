#include "tools/generated.h"

#include <stdlib.h>
#include <string.h>

struct config *load_generated(const json_t *tree, struct error *error)
{
    char *report = NULL;
    size_t length;
    FILE *stream = open_memstream(&report, &length);
    if (!stream) {
        error_set(error, "cannot hold the configuration's report: %m");
        return NULL;
    }
    struct config *config = config_from_json("", tree, stream);
    fclose(stream);

    char *rest = report;
    for (const char *line; !config && (line = strsep(&rest, "\n"));) {
        line += strspn(line, ":0123456789");
        error_set(error, "%s", line + strspn(line, " "));
        if (strncmp(error->text, "warning", strlen("warning")) != 0)
            break;
    }
    free(report);
    return config;
}
