#include "config/rules.h"

void apply_rules(struct loader *loader, struct config *config)
{
    FOR_EACH(peer, config->peers) {
        const struct listener_settings *listener = CONFIG_FIND(config->listeners, peer->listener);
        if (listener && !config_given(loader, &peer->protocol))
            peer->protocol = listener->protocol;
        if (peer->connect && !peer->connect->port)
            peer->connect->port = protocol_port(peer->protocol);
    }
    FOR_EACH(listener, config->listeners) {
        if (!listener->port)
            listener->port = protocol_port(listener->protocol);
    }
}
