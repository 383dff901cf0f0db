#include "net/counters.h"

#define CLOSED(reason)                                                                             \
    .name = "associations_closed", .description = "Associations that ended", .label = "reason",    \
    .label_value = (reason)
#define DROPPED(reason)                                                                            \
    .name = "packets_dropped", .description = "Packets that the user SCTP stack dropped",          \
    .label = "reason", .label_value = (reason)

static const struct counter_info rows[NET_COUNTER_COUNT] = {
    [NET_ASSOCIATIONS] = {.name = "associations",
                          .description = "Associations that are open",
                          .gauge = true},
    [NET_ACCEPTED] = {.name = "associations_accepted",
                      .description = "Associations that a listener took"},
    [NET_CONNECTED] = {.name = "associations_connected",
                       .description = "Associations that we opened"},
    [NET_ACCEPT_FAILURES] = {.name = "accept_failures",
                             .description = "Times that a listener lacked descriptors or memory"},
    [NET_CONNECT_FAILURES] = {.name = "connect_failures",
                              .description = "Attempts to connect that failed"},
    [NET_CLOSED_BY_US] = {CLOSED("local")},
    [NET_CLOSED_BY_PEER] = {CLOSED("peer")},
    [NET_CLOSED_LOST] = {CLOSED("lost")},
    [NET_CLOSED_BAD_LENGTH] = {CLOSED("bad_length")},
    [NET_CLOSED_NOT_READING] = {CLOSED("not_reading")},
    [NET_RESTARTS] = {.name = "restarts", .description = "Peers that restarted in an association"},
    [NET_PATH_FAILURES] = {.name = "path_failures",
                           .description = "Times that a peer's address became unreachable"},
    [NET_CONGESTION_ONSETS] = {.name = "congestion_onsets",
                               .description = "Times that a queue passed its onset level"},
    [NET_QUEUE_REFUSALS] = {.name = "queue_refusals",
                            .description = "Messages for which a queue had no room"},
    [NET_MESSAGES_RECOVERED] = {.name = "messages_recovered",
                                .description = "Unsent messages that a lost association gave back"},
    [NET_MESSAGES_ABANDONED] = {.name = "messages_abandoned",
                                .description = "Messages unsent or unacknowledged when their "
                                               "association ended, and not taken elsewhere"},
    [NET_OCTETS_RECEIVED] = {.name = "octets_received",
                             .description = "Octets of the messages received"},
    [NET_OCTETS_SENT] = {.name = "octets_sent", .description = "Octets of the messages sent"},
    [NET_PACKETS_BAD_CHECKSUM] = {DROPPED("checksum")},
    [NET_PACKETS_UNEXPECTED] = {DROPPED("unexpected")},
    [NET_PACKETS_UNSENT] = {DROPPED("send_failed")},
};

const struct counter_table transport_counters = {"transport", rows, NET_COUNTER_COUNT};
