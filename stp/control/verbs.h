/*
 * What an operator can ask of a node. A verb answers with a JSON object, which `sigstp ctl` prints
 * as it is or as text: an array of objects becomes a table, and any other member a line.
 */
#pragma once

#include "stp/node.h"

#include <jansson.h>

enum { VERB_MAX_WORDS = 32 };

struct request {
    struct node *node;
    struct control_client *client; /* NULL when the node itself asks */

    /* Set for the verb: */
    const struct verb *verb;
    void *context; /* its set's */
    size_t argc;   /* the words after its own */
    const char *const *argv;

    /* Set by it, when it returns NULL: */
    struct error error;
    bool wrong_usage;
    json_t *details; /* optional: an array of further lines */
};

struct verb {
    const char *words;     /* "peer block" */
    const char *arguments; /* for the help: "NAME" */
    const char *summary;
    uint8_t min_arguments;
    uint8_t max_arguments;
    json_t *(*run)(struct request *request);
};

/* Verbs that come and go with the configuration; link one into the node's `verb_sets`. */
struct verb_set {
    const struct verb *verbs; /* ends with an entry that has no words */
    void *context;
    TAILQ_ENTRY(verb_set) entry;
};

/* Runs the verb that the most of the first words name. The caller frees `details`. */
json_t *verbs_run(struct request *request, size_t count, const char *const *words);

/* Every verb, as a table. `node` may be NULL, for those that all nodes have. */
json_t *verbs_describe(const struct node *node);

/* Each returns NULL, for the verb to return. */
json_t *request_fail(struct request *request, const char *format, ...) PRINTF_LIKE(2, 3);
json_t *request_misuse(struct request *request, const char *format, ...) PRINTF_LIKE(2, 3);

/* Whether a "show" verb's optional NAME argument lets this one through. */
bool request_selects(const struct request *request, const char *name);

/*
 * Reads "dpc=5", "dpc 5" or "--dpc 5" at `*index`, and moves past it. NULL, without moving, unless
 * it is one of `names` with a value.
 */
const struct sigstp_choice *request_term(const struct request *request, size_t *index,
                                         const struct sigstp_choice *names, const char **value);

/* The answer {key: rows}, or a failure if a NAME was given and selected nothing. Takes `rows`. */
json_t *request_listing(struct request *request, const char *key, json_t *rows);

/* A JSON string, whatever the octets: those that are not UTF-8 become '?'. NULL gives null. */
json_t *json_text(const char *text);

/* The number, or null. */
json_t *json_optional(struct sigstp_optional number);
