#include "tools/ctl/render.h"

#include "base/macros.h"
#include "base/memory.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* Names come from users' files, and must not be able to drive the terminal. */
static void write_text(const char *text, FILE *out)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool is_c1_control = at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0;
        fputc(*at < 0x20 || *at == 0x7f || is_c1_control ? '?' : *at, out);
        at += is_c1_control;
    }
}

static void write_value(json_t *value, FILE *out);

/* Within a cell: "b1 active", "pstn route priority=1 in_use". */
static void write_object(json_t *object, FILE *out)
{
    const char *separator = "";
    const char *key;
    json_t *value;
    json_object_foreach(object, key, value) {
        if (json_is_null(value) || json_is_false(value))
            continue;
        fputs(separator, out);
        separator = " ";
        if (!json_is_string(value) || json_object_size(object) == 1) {
            write_text(key, out);
            fputs(json_is_true(value) ? "" : "=", out);
        }
        if (!json_is_true(value))
            write_value(value, out);
    }
}

static void write_value(json_t *value, FILE *out)
{
    if (json_is_string(value))
        write_text(json_string_value(value), out);
    else if (json_is_integer(value))
        fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        fprintf(out, "%g", json_real_value(value));
    else if (json_is_boolean(value))
        fputs(json_is_true(value) ? "yes" : "no", out);
    else if (json_is_object(value))
        write_object(value, out);
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? ", " : "", out);
        write_value(json_array_get(value, i), out);
    }
}

/* The caller frees it. Empty for nothing. */
static char *cell_text(json_t *value)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        return copy_string("");
    write_value(value, out);
    fclose(out);
    return text;
}

static size_t width_of(const char *text)
{
    size_t characters = 0;
    for (; *text; text++)
        characters += (*text & 0xc0) != 0x80;
    return characters;
}

struct column {
    const char *key;
    size_t width; /* 0 if no row has anything to show in it */
    bool is_number;
};

static size_t find_columns(json_t *rows, json_t *keys, struct column **columns)
{
    size_t index;
    json_t *row;
    json_array_foreach(rows, index, row)
        json_object_update_missing(keys, row);

    *columns = allocate_array(json_object_size(keys), sizeof **columns);
    size_t count = 0;
    const char *key;
    json_t *example;
    json_object_foreach(keys, key, example) {
        struct column column = {.key = key};
        json_array_foreach(rows, index, row) {
            char *text = cell_text(json_object_get(row, key));
            column.width = MAX_OF(column.width, width_of(text));
            column.is_number |= json_is_number(json_object_get(row, key));
            free(text);
        }
        if (column.width) {
            column.width = MAX_OF(column.width, strlen(key));
            (*columns)[count++] = column;
        }
    }
    return count;
}

static void write_cell(const struct column *column, const char *text, bool is_last, FILE *out)
{
    int padding = (int)(column->width - width_of(text));
    fprintf(out, "%*s%s", column->is_number ? padding : 0, "", text);
    if (is_last)
        fputc('\n', out);
    else
        fprintf(out, "%*s", 2 + (column->is_number ? 0 : padding), "");
}

static void write_table(json_t *rows, FILE *out)
{
    json_t *keys = json_object();
    struct column *columns;
    size_t count = find_columns(rows, keys, &columns);
    for (size_t i = 0; i < count; i++) {
        char *heading = copy_string(columns[i].key);
        for (char *at = heading; *at; at++)
            *at = (char)(isalnum((unsigned char)*at) ? toupper((unsigned char)*at) : '_');
        write_cell(&columns[i], heading, i + 1 == count, out);
        free(heading);
    }
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; i < count; i++) {
            char *text = cell_text(json_object_get(json_array_get(rows, row), columns[i].key));
            write_cell(&columns[i], *text ? text : "-", i + 1 == count, out);
            free(text);
        }
    }
    free(columns);
    json_decref(keys);
}

void render_answer(json_t *answer, FILE *out)
{
    bool is_first = true;
    const char *key;
    json_t *value;
    json_object_foreach(answer, key, value) {
        if (json_is_null(value))
            continue;
        if (json_is_object(json_array_get(value, 0))) {
            fputs(is_first ? "" : "\n", out);
            write_table(value, out);
        } else {
            char *text = cell_text(value);
            write_text(key, out);
            fprintf(out, ": %s\n", *text ? text : "none");
            free(text);
        }
        is_first = false;
    }
}
