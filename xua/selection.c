#include "xua/selection.h"

#include "xua/send.h"

static struct xua_parameter ranges_of(const struct xua_peer *peer,
                                      const struct xua_message *message)
{
    uint16_t tag = peer->protocol->id_range_tag;
    return tag ? xua_find(message, tag) : (struct xua_parameter){0};
}

bool xua_names_any(const struct xua_peer *peer, const struct xua_message *message)
{
    return xua_find(message, peer->protocol->id_tag).value || ranges_of(peer, message).value;
}

static bool parameter_names(const struct xua_protocol *protocol, struct xua_parameter list,
                            uint32_t id)
{
    /* A single identifier is a range that ends where it starts. */
    size_t step = list.tag == protocol->id_tag ? 1 : 2;
    if (step == 2 && (!protocol->id_range_tag || list.tag != protocol->id_range_tag))
        return false;
    for (size_t i = 0; i + step <= xua_number_count(list); i += step) {
        if (xua_number_at(list, i) <= id && id <= xua_number_at(list, i + step - 1))
            return true;
    }
    return false;
}

/* RFC 3331 3.3.2.7: M2UA's identifiers and ranges may come in several parameters. */
bool xua_is_about(const struct xua_peer *peer, const struct xua_message *message,
                  struct sigstp_optional id)
{
    if (!xua_names_any(peer, message))
        return true;
    struct reader parameters = message->parameters;
    struct xua_parameter parameter;
    while (id.given && xua_next_parameter(&parameters, &parameter)) {
        if (parameter_names(peer->protocol, parameter, id.value))
            return true;
    }
    return false;
}

struct xua_member *xua_member_named(const struct xua_peer *peer, uint32_t id)
{
    struct xua_member *found = xua_member_by_id(peer, id);
    if (found || peer->settings->role != ROLE_ASP)
        return found;
    struct xua_member *member;
    TAILQ_FOREACH(member, &peer->members, of_peer) {
        if (member->own_id.given || member->needs_id)
            continue;
        if (found)
            return NULL;
        found = member;
    }
    return found;
}

bool xua_concerns(const struct xua_member *member, const struct xua_message *message)
{
    const struct xua_peer *peer = member->peer;
    struct sigstp_optional first = xua_find_number(message, peer->protocol->id_tag);
    return xua_is_about(peer, message, member->id) || xua_is_about(peer, message, member->own_id) ||
           (first.given && xua_member_named(peer, first.value) == member);
}

bool xua_check_selection(struct xua_peer *peer, const struct xua_message *message)
{
    const struct xua_protocol *protocol = peer->protocol;
    bool about_some = false;
    struct xua_member *member;
    TAILQ_FOREACH(member, &peer->members, of_peer)
        about_some |= xua_concerns(member, message);

    uint8_t room[1024];
    struct writer invalid = writer_of(room, sizeof room);
    struct xua_parameter ids = xua_find(message, protocol->id_tag);
    for (size_t i = 0; i < xua_number_count(ids); i++) {
        if (!xua_member_named(peer, xua_number_at(ids, i)))
            write_be(&invalid, xua_number_at(ids, i), 4);
    }
    if (invalid.length || (!about_some && xua_names_any(peer, message)))
        xua_refuse_parameter(peer, message, protocol->invalid_id_error,
                             (struct xua_parameter){protocol->id_tag, room, invalid.length});
    else if (!about_some)
        xua_refuse(peer, message, protocol->no_server_error);
    return about_some;
}
