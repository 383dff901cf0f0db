#include "config/rules.h"

void apply_rules(struct loader *loader, struct config *config)
{
    FOR_EACH(peer, config->peers) {
        const struct listener_settings *listener = CONFIG_FIND(config->listeners, peer->listener);
        if (listener && !config_given(loader, &peer->protocol))
            peer->protocol = listener->protocol;
    }
}
