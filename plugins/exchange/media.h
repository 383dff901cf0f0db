/* The media controller, which works the switch for the speech: docs/media-controller.md. */
#pragma once

#include "plugins/common/line_socket.h"
#include "plugins/exchange/trunks.h"

struct call;

struct media {
    struct line_socket socket;
    struct media_request *requests; /* the latest, by id; NULL until a controller connects */
    uint32_t last_id;
};

void media_init(struct media *media, struct sigstp_host *host);
void media_release(struct media *media);

static inline bool media_is_connected(const struct media *media)
{
    return line_socket_is_connected(&media->socket);
}

/* False while a controller is configured but absent: a new call would be silent. */
static inline bool media_can_switch(const struct media *media)
{
    return !line_socket_is_configured(&media->socket) || media_is_connected(media);
}

/* Through-connects a call that needs it, unless that is done or a check is still in the way. */
void media_connect(struct call *call);
void media_disconnect(struct call *call);

/* The `media` of struct circuit_user. */
void media_request(void *context, struct circuit *circuit, enum circuit_media what);

/* Forgets the trunks that have lost their settings, before they are freed. */
void media_forget_trunks(struct media *media);
