#include "tools/capture/options.h"
#include "tools/commands.h"
#include "tools/decode/ladder.h"
#include "tools/decode/print.h"

static const char help[] =
    "Usage: sigstp decode [OPTION...] CAPTURE\n\n"
    "Prints the MSUs of a pcap or pcapng file, a line each. \"-\" is standard input.\n\n"
    "  --json            one JSON object a line\n"
    "  --ladder          a ladder diagram of each call\n"
    "  --format SPLIT    write point codes in parts, such as 3-8-3 (default: "
    "decimal)\n" CAPTURE_OPTIONS_HELP;

struct decoding {
    struct capture_options options;
    bool json;
    const struct point_code_format *format;
    struct ladder *ladder;
};

static bool show_msu(void *context, const struct captured_msu *captured)
{
    struct decoding *decoding = context;
    struct description description = describe_msu(&captured->msu, decoding->options.variant);
    if (decoding->ladder)
        ladder_add(decoding->ladder, captured, &description);
    else if (decoding->json)
        print_json(captured, &description);
    else
        print_text(captured, &description, decoding->format);
    json_decref(description.parameters);
    return !ferror(stdout);
}

static int decode(struct decoding *decoding, const char *path, bool as_ladder)
{
    struct capture_summary summary;
    struct error error;
    if (as_ladder)
        decoding->ladder = ladder_new(decoding->format);
    bool whole = capture_read(path, &decoding->options, show_msu, decoding, &summary, &error);
    if (as_ladder)
        ladder_finish(decoding->ladder);

    fflush(stdout);
    capture_print_remarks(path, &decoding->options, &summary);
    if (!whole)
        fprintf(stderr, "%s\n", error.text);
    return whole ? EXIT_DONE : EXIT_WRONG;
}

/* M3UA's point codes may be of either width, whatever the variant of the labels. */
static bool parse_format(const char *text, enum mtp_variant variant,
                         struct point_code_format *format, struct error *error)
{
    struct error ignored;
    return point_code_format_parse(text, variant, format, error) ||
           point_code_format_parse(text, VARIANT_ANSI, format, &ignored);
}

int command_decode(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"ladder", no_argument, NULL, 'l'},
        {"format", required_argument, NULL, 'f'},
        {"variant", required_argument, NULL, OPTION_VARIANT},
        {"fcs", required_argument, NULL, OPTION_FCS},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct decoding decoding = {0};
    struct error error;
    const char *split = NULL;
    bool as_ladder = false;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h') {
            fputs(help, stdout);
            return EXIT_DONE;
        }
        if (option == 'j')
            decoding.json = true;
        else if (option == 'l')
            as_ladder = true;
        else if (option == 'f')
            split = optarg;
        else if (option < OPTION_VARIANT)
            return option_error("decode", option, argv);
        else if (!capture_set_option(&decoding.options, option, optarg, &error))
            return usage_error("decode", "%s", error.text);
    }
    if (optind != argc - 1)
        return usage_error("decode", "one capture is needed");
    if (decoding.json && as_ladder)
        return usage_error("decode", "--json and --ladder do not go together");

    struct point_code_format format;
    if (split && !parse_format(split, decoding.options.variant, &format, &error))
        return usage_error("decode", "--format: %s", error.text);
    decoding.format = split ? &format : NULL;
    return decode(&decoding, argv[optind], as_ladder);
}
