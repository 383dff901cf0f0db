#include "m3ua/registered_server.h"

#include "base/macros.h"
#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t *copy_numbers(const uint32_t *numbers, size_t count)
{
    return memcpy(allocate_array(count, sizeof *numbers), numbers, count * sizeof *numbers);
}

struct registered_server *registered_server_new(uint32_t context, enum traffic_mode mode,
                                                const key_list *keys)
{
    struct registered_server *server = allocate(sizeof *server);
    snprintf(server->name, sizeof server->name, "registered/%u", context);
    server->settings = (struct server_settings){
        .name = server->name,
        .routing_context = {true, context},
        .traffic_mode = mode,
        .min_active = 1,
        .recovery_timeout = SIGSTP_SECONDS(DEFAULT_RECOVERY_S),
        .recovery_queue = DEFAULT_RECOVERY_QUEUE_MIB << 20,
        .rebalance_delay = DEFAULT_REBALANCE_MS,
        .keys = {allocate_array(keys->count, sizeof *keys->items), keys->count},
    };
    for (size_t i = 0; i < keys->count; i++) {
        struct key_settings *key = &server->settings.keys.items[i];
        *key = keys->items[i];
        key->opc.items = copy_numbers(key->opc.items, key->opc.count);
        key->si.items = copy_numbers(key->si.items, key->si.count);
    }
    return server;
}

void registered_server_free(struct registered_server *server)
{
    if (!server)
        return;
    FOR_EACH(key, server->settings.keys) {
        free(key->opc.items);
        free(key->si.items);
    }
    free(server->settings.keys.items);
    free(server);
}
