/* A whole configuration, checked and with its defaults filled in. It does not change once loaded.
 */
#pragma once

#include "m3ua/settings.h"
#include "mtp/settings.h"
#include "net/settings.h"
#include "xua/settings.h"

#include <stdio.h>

struct control_settings {
    const char *socket;
};

struct config {
    uint32_t version;
    SIGSTP_LIST(struct network_settings) networks;
    struct sctp_settings sctp;
    SIGSTP_LIST(struct listener_settings) listeners;
    SIGSTP_LIST(struct peer_settings) peers;
    SIGSTP_LIST(struct server_settings) servers;
    SIGSTP_LIST(struct route_settings) routes;
    struct control_settings *control;
};

extern const struct sigstp_schema config_schema;

/* Writes every fault and warning to `report`, a line each; NULL if there was a fault. */
struct config *config_load(const char *path, FILE *report);

/* The same, from memory. `name` stands for the file in the report. */
struct config *config_parse(const char *name, const void *text, size_t length, FILE *report);

void config_free(struct config *config);

/* The normal form: loading it gives the same configuration. */
void config_print(const struct config *config, FILE *out);

/* Compares two sections field by field, so that a reload can leave alone what has not changed. */
bool settings_equal(const struct sigstp_schema *schema, const void *a, const void *b);
