#include "config/linksets.h"

#include "config/claims.h"
#include "config/rules.h"

#define LINK(...) SIGSTP_FIELD(struct link_settings, __VA_ARGS__)
static const struct sigstp_field link_fields[] = {
    {LINK(slc, SIGSTP_NUMBER, "The signalling link code, as the far end has it"), .required = true,
     .max = LINKSET_MAX_LINKS - 1},
    {LINK(active, SIGSTP_BOOLEAN, "If false, it waits for sigstp ctl link activate"),
     .fallback = "true"},
    LEVEL2_FIELDS(struct link_settings, level2),
};

static void check_link(struct sigstp_checker *checker, const void *settings)
{
    const struct link_settings *link = settings;
    level2_check(checker, link, &link->level2);
}

static const struct sigstp_schema link_schema = {SIGSTP_SCHEMA(struct link_settings, link_fields),
                                                 .check = check_link};

#define LINKSET(...) SIGSTP_FIELD(struct linkset_settings, __VA_ARGS__)
static const struct sigstp_field linkset_fields[] = {
    {LINKSET(network, SIGSTP_NETWORK, "The network that it is in, of the itu variant")},
    {LINKSET(adjacent, SIGSTP_POINT_CODE, "The neighbour, which gets a route of priority 0"),
     .required = true},
    {LINKSET(profile, SIGSTP_CHOICE, "All of Q.704, or Q.710's part for a small system"),
     .choices = linkset_profile_names, .fallback = "full"},
    {LINKSET(local_point_code, SIGSTP_POINT_CODE,
             "Whom the neighbour takes this end for, if not the network's point code"),
     .shape = SIGSTP_OPTIONAL},
    {LINKSET(restrict_after_t11, SIGSTP_BOOLEAN,
             "Declare restricted what has used a worse route since this link set failed, T11 ago"),
     .fallback = "false"},
    {LINKSET(buffer, SIGSTP_SIZE,
             "Octets held during changeover and changeback; 0 is 8MiB an M2PA link, else 256KiB"),
     .fallback = "0", .max = 1U << 30},
    {LINKSET(timers, SIGSTP_SECTION, "The timers of Q.704 and Q.707"),
     .schema = &linkset_timers_schema},
    {LINKSET(links, SIGSTP_SECTION, "Its signalling links, of any mix of kinds"),
     .shape = SIGSTP_MANY, .schema = &link_schema, .required = true,
     .max_items = LINKSET_MAX_LINKS},
};

const struct sigstp_schema linkset_schema = {
    SIGSTP_SCHEMA(struct linkset_settings, linkset_fields)};

struct link_claims {
    struct claims neighbours;
    struct claims codes;
    struct claims transports;
};

static void check_ends(struct loader *loader, const struct linkset_settings *set,
                       const struct network_settings *network, struct link_claims *claims)
{
    if (network->variant != VARIANT_ITU) {
        config_fault(loader, set,
                     "link sets have only the ITU formats so far, and network \"%s\" is %s; reach "
                     "this neighbour over M3UA",
                     network->name, variant_names[network->variant].name);
        return;
    }
    if (!CONFIG_ALL_SOUND(loader, &set->adjacent, &set->local_point_code, &network->point_code))
        return;
    if (set->adjacent == network->point_code ||
        (set->local_point_code.given && set->adjacent == set->local_point_code.value))
        config_fault(loader, &set->adjacent, "%s is this end's point code; give the neighbour's",
                     config_point_code(loader, network->name, set->adjacent));
    else
        claims_add(loader, &claims->neighbours,
                   (struct claim){network->name, NULL, set->adjacent, &set->adjacent, set, {0}});
}

static struct claim transport_claim(const void *link, const struct level2_settings *level2)
{
    struct claim claim = {.text = level2_peer_name(level2), .member = link, .holder = level2};
    if (level2->mtp2) {
        const struct frame_settings *device = &level2->mtp2->device;
        claim.scope = device->socket ? "socket" : "timeslot";
        claim.text = device->socket ? device->socket : device->timeslot;
        claim.number = device->dahdi;
    } else if (level2->m2ua) {
        claim.scope = "m2ua";
        claim.number = level2->m2ua->interface_id;
    }
    return claim;
}

static void check_links(struct loader *loader, const struct config *config,
                        const struct linkset_settings *set, struct link_claims *claims)
{
    FOR_EACH(link, set->links) {
        if (config_sound(loader, &link->slc))
            claims_add(loader, &claims->codes,
                       (struct claim){set->name, NULL, link->slc, &link->slc, set, {0}});
        if (!config_sound(loader, link))
            continue;
        claims_add(loader, &claims->transports, transport_claim(link, &link->level2));
        const char *name = level2_peer_name(&link->level2);
        const struct peer_settings *peer = name ? CONFIG_FIND(config->peers, name) : NULL;
        if (peer && config_sound(loader, peer))
            level2_check_peer(&loader->checker, &link->level2, peer);
    }
    if (set->profile == PROFILE_Q710 && set->links.count > 2)
        config_warn(loader, &set->profile, "Q.710 provides for one or two links, not %zu",
                    set->links.count);
}

static void same_neighbour(struct loader *loader, const struct claim *first,
                           const struct claim *later)
{
    config_fault(loader, later->member,
                 "link set \"%s\" (line %u) already leads to %s; put all the links in one",
                 holder_name(first), first->at.line,
                 config_point_code(loader, later->scope, (uint32_t)later->number));
}

static void same_code(struct loader *loader, const struct claim *first, const struct claim *later)
{
    config_fault(loader, later->member, "the link on line %u already has slc %u", first->at.line,
                 (unsigned)later->number);
}

static void same_transport(struct loader *loader, const struct claim *first,
                           const struct claim *later)
{
    level2_check_distinct(&loader->checker, later->holder, first->holder);
}

/* A link that we offer over M2UA competes for the same devices. */
static void claim_backhaul(struct loader *loader, const struct config *config,
                           struct claims *transports)
{
    FOR_EACH(link, config->backhaul) {
        struct level2_settings *level2 = config_scratch(loader, 1, sizeof *level2);
        level2->mtp2 = link->mtp2;
        if (config_sound(loader, link))
            claims_add(loader, transports, transport_claim(link, level2));
    }
}

void check_linksets(struct loader *loader, const struct config *config)
{
    struct link_claims claims = {0};
    FOR_EACH(set, config->linksets) {
        const struct network_settings *network = CONFIG_FIND(config->networks, set->network);
        if (network && config_sound(loader, &network->variant))
            check_ends(loader, set, network, &claims);
        check_links(loader, config, set, &claims);
        if (CONFIG_FIND(config->servers, set->name))
            config_fault(
                loader, set,
                "a server is also called \"%s\"; rename one, since a route's via takes both",
                set->name);
    }
    claim_backhaul(loader, config, &claims.transports);
    claims_refuse_repeats(loader, &claims.neighbours, same_neighbour);
    claims_refuse_repeats(loader, &claims.codes, same_code);
    claims_refuse_repeats(loader, &claims.transports, same_transport);
}
