/* The settings of a server that a peer's registration made, in place of a configuration file. */
#pragma once

#include "m3ua/settings.h"

struct registered_server {
    struct server_settings settings;
    char name[sizeof "registered/4294967295"];
};

/* Copies the keys. */
struct registered_server *registered_server_new(uint32_t context, enum traffic_mode mode,
                                                const key_list *keys);

/* Harmless on NULL. */
void registered_server_free(struct registered_server *server);
