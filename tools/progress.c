#include "tools/progress.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

static const char erase_line[] = "\r\033[K";

void progress_show(const char *format, ...)
{
    if (!isatty(STDERR_FILENO))
        return;
    char line[80];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s%s\r", erase_line, line);
}

void progress_clear(void)
{
    if (isatty(STDERR_FILENO))
        fputs(erase_line, stderr);
}
