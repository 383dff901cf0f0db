/*
 * Options that are declared as settings are: a field "asp_id" is the option --asp-id, with the
 * same ways to write a value as in a file, and a line in the help.
 */
#pragma once

#include "base/error.h"
#include "config/arena.h"
#include "mtp/settings.h"

enum { COMMAND_LINE_MAX_GROUPS = 4 };

struct command_line {
    const char *command; /* "sim isup" */
    const char *usage;   /* the help, up to the options */
    /* A boolean takes no value; an option for a list may be repeated. */
    struct option_group {
        const struct sigstp_schema *schema;
        void *settings;
    } groups[COMMAND_LINE_MAX_GROUPS];
    /* For point codes. Fields are filled in the order of their tables, so it may be among them. */
    const struct network_settings *network;
    const char *operand_name; /* of the one word that is no option; NULL if there is none */

    const char *operand;
    int status;
    struct arena arena; /* holds the texts and lists; the caller releases it */
};

/* False if the command is over, with `status`: the help was asked for, or the usage is wrong. */
bool command_line_parse(struct command_line *line, int argc, char **argv);

/* Gives each single member that has a default that value. */
void fill_defaults(const struct sigstp_schema *schema, void *settings, struct arena *arena);

/* For the text of an option that takes a number above 0, perhaps with a fraction. */
bool parse_positive(const char *text, double max, double *number, struct error *error);
