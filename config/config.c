#include "config/config.h"

#include "base/memory.h"
#include "config/bounds.h"
#include "config/encoding.h"
#include "config/loader.h"
#include "config/rules.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FILE_SIZE = CONFIG_MAX_FILE_MIB << 20 };

static void read_text(struct loaded_config *loaded, const char *text, struct report *report)
{
    struct loader loader;
    loader_init(&loader, loaded, report);
    loader.root = document_parse(text, &loader.scratch, report);
    if (loader.root)
        read_config(&loader);
    if (loader.root && !report_is_full(report))
        apply_rules(&loader, &loaded->config);
    arena_release(&loader.scratch);
}

struct config *config_parse(const char *name, const void *text, size_t length, FILE *report)
{
    struct report remarks = {0};
    struct loaded_config *loaded = allocate(sizeof *loaded);
    if (length > MAX_FILE_SIZE) {
        report_fault(&remarks, (struct position){1, 1},
                     "the file is too large; the limit is %d MiB", CONFIG_MAX_FILE_MIB);
    } else {
        char *decoded = decode_text(text, length, &remarks);
        if (decoded)
            read_text(loaded, decoded, &remarks);
        free(decoded);
    }

    bool sound = !remarks.faults;
    report_finish(&remarks, name, report);
    if (sound)
        return &loaded->config;
    config_free(&loaded->config);
    return NULL;
}

struct config *config_load(const char *path, FILE *report)
{
    struct config *config = NULL;
    /* Pages that are never written cost nothing, and a pipe does not say how long it is. */
    char *text = allocate(MAX_FILE_SIZE + 1);
    FILE *file = fopen(path, "re");
    size_t length = file ? fread(text, 1, MAX_FILE_SIZE + 1, file) : 0;
    if (file && !ferror(file))
        config = config_parse(path, text, length, report);
    else if (report)
        fprintf(report, "%s: cannot read it: %s\n", path, strerror(errno));
    if (file)
        fclose(file);
    free(text);
    return config;
}

struct config *config_from_json(const char *name, const json_t *tree, FILE *report)
{
    char *text = json_dumps(tree, JSON_INDENT(1));
    struct config *config = config_parse(name, text ? text : "", text ? strlen(text) : 0, report);
    free(text);
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    struct loaded_config *loaded = CONTAINER_OF(config, struct loaded_config, config);
    arena_release(&loaded->arena);
    origins_release(&loaded->origins);
    free(loaded);
}

static int compare_name(const void *name, const void *item)
{
    return strverscmp(name, *(const char *const *)item);
}

void *config_find(const void *items, size_t count, size_t size, const char *name)
{
    return name && count ? bsearch(name, items, count, size, compare_name) : NULL;
}
