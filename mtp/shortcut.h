/*
 * What the route table decided for a point code, kept for the MSUs that follow. Shortcuts lie side
 * by side, and an MSU that takes one touches no destination, so 16,000 routes in use still fit the
 * processor's cache. They are all closed before anything that they rest on changes.
 */
#pragma once

#include "mtp/destination.h"

enum shortcut_kind {
    SHORTCUT_CLOSED,
    SHORTCUT_ONE_KEY,
    SHORTCUT_KEYS, /* an MSU that matches no available key goes the long way */
    SHORTCUT_ROUTES,
};

enum { SHORTCUT_MOST_MSUS = 255, KNOWN_SHARES = 64 };

struct shortcut {
    union {
        struct mtp_exit *exit;
        const struct key_index *keys;
        void *const *by_sls;
    };
    unsigned point_code : 24;
    unsigned kind : 8;
    /* Not yet written to the destination. */
    unsigned last_sender : 24;
    unsigned msus : 8;
};

struct shortcuts {
    struct shortcut *slots; /* placed as the table's cache is */
    uint16_t *open_slots;
    size_t open_count;
    /* Destinations that share their routes alike all point at one's list, which so stays cached. */
    void *const *shares[KNOWN_SHARES];
};

struct route_table;

void shortcuts_init(struct shortcuts *shortcuts, size_t slot_count);
void shortcuts_release(struct shortcuts *shortcuts);

/* For an MSU that has gone the long way. Does nothing if each one for there needs more care. */
void shortcut_open(struct route_table *table, uint32_t point_code,
                   const struct mtp_destination *destination);

/* Brings up to date the counts and last senders of the destinations that route `range`. */
void shortcuts_write_back(struct route_table *table, struct sigstp_prefix range);

void shortcuts_close(struct route_table *table);
