#include "tools/decode/diagram.h"

#include "base/memory.h"
#include "tools/decode/print.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEFT_MARGIN = 6, /* room for half of the first column's heading */
    SPACING = 20,
    LINE_WIDTH = 2 * LEFT_MARGIN + DIAGRAM_MAX_COLUMNS * SPACING,
};

static size_t column_of(const struct diagram *diagram, uint32_t point_code)
{
    size_t column = 0;
    while (column < diagram->column_count && diagram->columns[column] != point_code)
        column++;
    return column;
}

bool diagram_has_column(const struct diagram *diagram, uint32_t point_code)
{
    return column_of(diagram, point_code) < diagram->column_count;
}

bool diagram_takes(const struct diagram *diagram, const struct arrow *arrow)
{
    size_t columns = diagram->column_count + !diagram_has_column(diagram, arrow->from) +
                     !diagram_has_column(diagram, arrow->to);
    return columns <= DIAGRAM_MAX_COLUMNS && diagram->arrow_count < DIAGRAM_MAX_ARROWS;
}

static void add_column(struct diagram *diagram, uint32_t point_code)
{
    if (!diagram_has_column(diagram, point_code))
        diagram->columns[diagram->column_count++] = point_code;
}

void diagram_add(struct diagram *diagram, const struct arrow *arrow)
{
    add_column(diagram, arrow->from);
    add_column(diagram, arrow->to);
    diagram->arrows = resize_array(diagram->arrows, diagram->arrow_count + 1, sizeof *arrow);
    diagram->arrows[diagram->arrow_count++] = *arrow;
}

static size_t position_of(size_t column)
{
    return LEFT_MARGIN + column * SPACING;
}

static void write_centred(char *line, size_t centre, const char *text)
{
    size_t length = strlen(text);
    char *at = line + centre - MIN_OF(centre, length / 2);
    for (size_t i = 0; i < length; i++)
        at[i] = text[i];
}

static int trimmed_length(const char *line)
{
    int length = LINE_WIDTH;
    while (length && line[length - 1] == ' ')
        length--;
    return length;
}

static void print_heading(const struct diagram *diagram, const struct point_code_format *format)
{
    char line[LINE_WIDTH];
    memset(line, ' ', sizeof line);
    for (size_t column = 0; column < diagram->column_count; column++)
        write_centred(line, position_of(column),
                      point_code_label(diagram->columns[column], format).text);
    printf("%9s%.*s\n", "seconds", trimmed_length(line), line);
}

static void print_arrow(const struct diagram *diagram, const struct arrow *arrow)
{
    char line[LINE_WIDTH];
    memset(line, ' ', sizeof line);
    for (size_t column = 0; column < diagram->column_count; column++)
        line[position_of(column)] = '|';

    size_t from = position_of(column_of(diagram, arrow->from));
    size_t to = position_of(column_of(diagram, arrow->to));
    size_t left = MIN_OF(from, to);
    size_t right = from == to ? left + SPACING - 1 : MAX_OF(from, to);
    memset(line + left + 1, '-', right - left - 1);
    char label[sizeof arrow->label + 2];
    snprintf(label, sizeof label, " %.*s ", SPACING - 6, arrow->label);
    write_centred(line, (left + right + 1) / 2, label);
    if (to > from)
        line[right - 1] = '>';
    else
        line[left + 1] = '<';
    if (from == to)
        line[right - 1] = '\''; /* a point code that sends to itself */

    double seconds = ((double)arrow->time_us - (double)diagram->arrows[0].time_us) / 1e6;
    printf("%9.3f%.*s%s%s\n", seconds, trimmed_length(line), line, *arrow->note ? "  " : "",
           arrow->note);
}

void diagram_print(const struct diagram *diagram, const struct point_code_format *format)
{
    print_heading(diagram, format);
    for (size_t i = 0; i < diagram->arrow_count; i++)
        print_arrow(diagram, &diagram->arrows[i]);
}

void diagram_release(struct diagram *diagram)
{
    free(diagram->arrows);
    *diagram = (struct diagram){0};
}
