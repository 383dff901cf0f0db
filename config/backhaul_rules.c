/* The rules for M2UA peers, and for the links that we offer them. */
#include "config/claims.h"
#include "config/rules.h"

static void check_peers_of(struct loader *loader, const struct config *config,
                           const struct backhaul_settings *link, struct claims *interfaces)
{
    FOR_EACH(listed, link->peers) {
        const struct peer_settings *peer = CONFIG_FIND(config->peers, *listed);
        if (!peer || !CONFIG_ALL_SOUND(loader, listed, &peer->protocol, &peer->role))
            continue;
        if (peer->protocol != PROTOCOL_M2UA || peer->role != ROLE_SG)
            config_fault(loader, listed,
                         "to offer peer \"%s\" a link, give it role: sg, and it or its listener "
                         "protocol: m2ua",
                         peer->name);
        else if (config_sound(loader, &link->interface_id))
            claims_add(loader, interfaces,
                       (struct claim){NULL, peer->name, link->interface_id, listed, link, {0}});
    }
}

static void same_interface(struct loader *loader, const struct claim *first,
                           const struct claim *later)
{
    config_fault(loader, later->member, "peer \"%s\" already has interface %u, in \"%s\" (line %u)",
                 later->text, (unsigned)later->number, holder_name(first), first->at.line);
}

void check_backhaul(struct loader *loader, const struct config *config)
{
    struct claims interfaces = {0};
    FOR_EACH(link, config->backhaul)
        check_peers_of(loader, config, link, &interfaces);
    claims_refuse_repeats(loader, &interfaces, same_interface);

    FOR_EACH(peer, config->peers) {
        if (peer->protocol == PROTOCOL_M2UA && peer->role == ROLE_IPSP &&
            CONFIG_ALL_SOUND(loader, &peer->protocol, &peer->role))
            config_fault(loader, &peer->role, "M2UA has no IPSP; give role: asp or sg");
    }
}
