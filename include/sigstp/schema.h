/*
 * How a piece of the configuration maps onto a C struct. One table of fields serves the parser,
 * the checker, `check --print` and the reference, so a setting is declared once.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIGSTP_LIST(type)                                                                          \
    struct {                                                                                       \
        type *items; /* NOLINT(bugprone-macro-parentheses): a type cannot stand in them */         \
        size_t count;                                                                              \
    }

#define SIGSTP_SECONDS(n) ((n)*1000U)
#define SIGSTP_MINUTES(n) ((n)*60000U)

/* The `max` of a SIGSTP_PATH that names a Unix socket: sun_path, less its terminator. */
#define SIGSTP_SOCKET_PATH_MAX 107

/* A number whose absence differs from 0. */
struct sigstp_optional {
    bool given;
    uint32_t value;
};

/* Inclusive: "5" or "1-31". */
struct sigstp_range {
    uint32_t first;
    uint32_t last;
};

/* The point codes that equal `point_code` but for their lowest `wild_bits`: M3UA's mask. */
struct sigstp_prefix {
    uint32_t point_code;
    uint8_t wild_bits;
};

/* Each type, with the C type of the member that it fills. */
enum sigstp_type {
    SIGSTP_BOOLEAN,    /* bool */
    SIGSTP_NUMBER,     /* uint32_t; `choices`, if any, are names for some values */
    SIGSTP_DURATION,   /* uint32_t milliseconds, written with a unit: 300ms, 2s, 5min */
    SIGSTP_SIZE,       /* uint32_t octets: 4096, 64KiB, 4MiB */
    SIGSTP_CHOICE,     /* an enum, from `choices` */
    SIGSTP_TEXT,       /* const char *, NULL if absent; `min` and `max` bound its length */
    SIGSTP_PATH,       /* const char *: a file or a Unix socket; `max` bounds its length */
    SIGSTP_HOST,       /* const char *: an IPv4 or IPv6 address, or a host name */
    SIGSTP_REFERENCE,  /* const char *: a name from the top-level maps in `refers_to` */
    SIGSTP_NETWORK,    /* const char *: a network's name; if absent, the enclosing or only one */
    SIGSTP_POINT_CODE, /* uint32_t, read in the format of the nearest SIGSTP_NETWORK field */
    SIGSTP_PREFIX,     /* struct sigstp_prefix: "2-100-0/11", a point code, or "default" */
    SIGSTP_RANGE,      /* struct sigstp_range, within `min` and `max` */
    SIGSTP_SECTION,    /* the struct that `schema` describes */
};

enum sigstp_shape {
    SIGSTP_ONE,
    /*
     * A type held in a uint32_t fills a struct sigstp_optional; a section, a pointer or NULL. A
     * network stays NULL where there are several to choose from.
     */
    SIGSTP_OPTIONAL,
    /* SIGSTP_LIST(type). One value may stand for a list of one. */
    SIGSTP_MANY,
    /*
     * SIGSTP_LIST(struct), from a map by name. Each struct starts with `const char *name`; for a
     * type other than a section, the value is its second and last member. The entries are
     * sorted by name, since the order of a map means nothing.
     */
    SIGSTP_NAMED,
};

/* Tables of choices end with an entry whose name is NULL. */
struct sigstp_choice {
    const char *name;
    uint32_t value;
};

struct sigstp_schema;

struct sigstp_field {
    const char *key;
    enum sigstp_type type;
    size_t offset;
    const char *description;
    const char *fallback; /* the default, as it would be written in the file */
    enum sigstp_shape shape;
    bool required; /* for a list: at least one item */
    /* Outside these a value is refused. A `max` of 0 leaves only the type's own bound. */
    uint32_t min;
    uint32_t max;
    /* The standard's range, if `usual_max` is set: a value outside is taken, with a warning. */
    uint32_t usual_min;
    uint32_t usual_max;
    uint32_t max_items; /* of a list or map; 0 leaves only the limit on the file's size */
    const struct sigstp_choice *choices;
    const struct sigstp_schema *schema;
    const char *refers_to; /* top-level keys, separated by spaces: "servers linksets" */
    bool circuits;         /* a number or range of CICs: at most 4095, unless its network is ANSI */
};

/*
 * Given to a schema's `check`. `member` is the address of the member, list item or section at
 * fault, from which the report takes its line and column.
 */
struct sigstp_checker {
    size_t size;
    void (*fault)(struct sigstp_checker *checker, const void *member, const char *format, ...)
        __attribute__((format(printf, 3, 4)));
    void (*warn)(struct sigstp_checker *checker, const void *member, const char *format, ...)
        __attribute__((format(printf, 3, 4)));
    /*
     * Whether the file gives `member` a value, rather than leaving it to its default. The normal
     * form writes every default out, so a key must not be refused for merely stating its default.
     */
    bool (*given)(struct sigstp_checker *checker, const void *member);
    /* This node's point code in the network that a SIGSTP_NETWORK member names. */
    uint32_t (*own_point_code)(struct sigstp_checker *checker, const char *network);
    /* A point code as that network writes it. The text lasts until the check returns. */
    const char *(*point_code_text)(struct sigstp_checker *checker, const char *network,
                                   uint32_t point_code);
    /* Whether a member, with all that is in it, has no fault. If not, its value means nothing. */
    bool (*sound)(struct sigstp_checker *checker, const void *member);
};

struct sigstp_schema {
    size_t size;
    size_t settings_size;
    const struct sigstp_field *fields;
    size_t field_count;
    size_t field_size; /* lets struct sigstp_field grow under plugins that are already built */
    /* Optional: rules that span fields. Runs once every field of the section is sound. */
    void (*check)(struct sigstp_checker *checker, const void *settings);
    /* The check runs even before that, and asks `sound` of each member that it reads. */
    bool checks_in_part;
};

/* The start of a field whose key is its member's name; designated initialisers may follow. */
#define SIGSTP_FIELD(settings, member, field_type, text)                                           \
    .key = #member, .type = (field_type), .offset = offsetof(settings, member),                    \
    .description = (text)

/* The start of a schema; `.check` may follow. */
#define SIGSTP_SCHEMA(settings, table)                                                             \
    .size = sizeof(struct sigstp_schema), .settings_size = sizeof(settings), .fields = (table),    \
    .field_count = sizeof(table) / sizeof((table)[0]), .field_size = sizeof(struct sigstp_field)
