#include "config/config.h"
#include "tools/commands.h"

#include <getopt.h>

static const char help[] =
    "Usage: sigstp check [--print] FILE\n"
    "\n"
    "Checks a configuration. Every fault goes to stderr as FILE:LINE:COLUMN: what is wrong.\n"
    "\n"
    "  --print      write the file in normal form, with its defaults\n";

int command_check(int argc, char **argv)
{
    static const struct option options[] = {
        {"print", no_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    bool print = false;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h') {
            fputs(help, stdout);
            return EXIT_DONE;
        }
        if (option != 'p')
            return option_error("check", option, argv);
        print = true;
    }
    if (argc - optind != 1)
        return usage_error("check", "one file is needed");

    struct config *config = config_load(argv[optind], stderr);
    if (!config)
        return EXIT_WRONG;
    if (print)
        config_print(config, stdout);
    else
        printf("%s is valid\n", argv[optind]);
    config_free(config);
    return EXIT_DONE;
}
