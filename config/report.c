#include "config/report.h"

#include "base/memory.h"
#include "config/bounds.h"
#include "config/encoding.h"

#include <stdlib.h>
#include <string.h>

struct remark {
    struct position at;
    bool is_fault;
    char *text;
};

int position_compare(struct position a, struct position b)
{
    if (a.line != b.line)
        return a.line < b.line ? -1 : 1;
    return (a.column > b.column) - (a.column < b.column);
}

void report_add(struct report *report, bool is_fault, struct position at, const char *format,
                va_list arguments)
{
    size_t *total = is_fault ? &report->faults : &report->warnings;
    if (++*total > CONFIG_MAX_REPORTED)
        return;
    if (!report->remarks)
        report->remarks = allocate_array(2 * CONFIG_MAX_REPORTED, sizeof *report->remarks);

    char text[1024];
    vsnprintf(text, sizeof text, format, arguments);
    /* A quoted value must not forge a line, nor end in half a character where it was cut short. */
    make_printable(text);
    report->remarks[report->count++] = (struct remark){at, is_fault, copy_string(text)};
}

bool report_fault(struct report *report, struct position at, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report_add(report, true, at, format, arguments);
    va_end(arguments);
    return false;
}

void report_warning(struct report *report, struct position at, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report_add(report, false, at, format, arguments);
    va_end(arguments);
}

bool report_is_full(const struct report *report)
{
    return report->faults > CONFIG_MAX_REPORTED;
}

static int compare_remarks(const void *left, const void *right)
{
    const struct remark *a = left, *b = right;
    int order = position_compare(a->at, b->at);
    return order ? order : strcmp(a->text, b->text);
}

static void write_remarks(const struct report *report, const char *file, FILE *out)
{
    qsort(report->remarks, report->count, sizeof *report->remarks, compare_remarks);
    for (size_t i = 0; i < report->count; i++) {
        const struct remark *remark = &report->remarks[i];
        /* What an anchor holds is read once for each alias. */
        if (i && compare_remarks(remark - 1, remark) == 0)
            continue;
        fprintf(out, "%s:%u:%u: %s%s\n", file, remark->at.line, remark->at.column,
                remark->is_fault ? "" : "warning: ", remark->text);
    }
    if (report_is_full(report))
        fprintf(out, "%s: too many faults; checking stops after %d\n", file, CONFIG_MAX_REPORTED);
    if (report->warnings > CONFIG_MAX_REPORTED)
        fprintf(out, "%s: and %zu more warnings\n", file, report->warnings - CONFIG_MAX_REPORTED);
}

void report_finish(struct report *report, const char *file, FILE *out)
{
    if (out && report->count)
        write_remarks(report, file, out);
    for (size_t i = 0; i < report->count; i++)
        free(report->remarks[i].text);
    free(report->remarks);
    *report = (struct report){0};
}
