#include "tools/commands.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int usage_error(const char *command, const char *format, ...)
{
    const char *program = program_invocation_short_name;
    const char *space = *command ? " " : "";
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s%s%s: ", program, space, command);
    vfprintf(stderr, format, arguments);
    fprintf(stderr, "\nTry \"%s%s%s --help\".\n", program, space, command);
    va_end(arguments);
    return EXIT_USAGE;
}

int option_error(const char *command, int option, char **argv)
{
    const char *word = argv[optind - 1];
    if (option == ':')
        return usage_error(command, "%s needs a value", word);
    if (optopt && strncmp(word, "--", 2) != 0)
        return usage_error(command, "unknown option -%c", optopt);
    return usage_error(command, "unknown option %s", word);
}
