/* SIGTRAN over TCP, on any port: puts each direction in order and cuts it into messages. */
#include "base/buffer.h"
#include "base/memory.h"
#include "net/association.h"
#include "tools/capture/layers.h"

#include <netinet/tcp.h>
#include <stdlib.h>

enum {
    MAX_FLOWS = 4096,
    /* What may wait behind a gap, in one flow and in all. Past that the gap is stepped over. */
    MAX_EARLY_SEGMENTS = 1024,
    MAX_EARLY_OCTETS = 64 * 1024 * 1024,
    /* A sequence number further off than this belongs to another connection. */
    MAX_WINDOW = 1 << 26,
};

struct flow_key {
    struct hosts hosts;
    uint16_t source_port;
    uint16_t destination_port;
};

struct segment {
    struct segment *next;
    uint32_t sequence;
    size_t length;
    uint8_t octets[];
};

struct flow {
    uint32_t next_sequence;
    bool is_sigtran; /* gaps in other traffic are no news */
    struct buffer unread;
    struct segment *early; /* by sequence number */
    size_t early_count;
};

static int32_t ahead_by(const struct flow *flow, uint32_t sequence)
{
    return (int32_t)(sequence - flow->next_sequence);
}

/* The capture may start, or resume, within a message: octets are skipped until a header shows. */
static void cut_messages(struct reading *reading, struct flow *flow)
{
    while (buffer_length(&flow->unread) >= SIGTRAN_HEADER_LENGTH) {
        size_t length = sigtran_announced_length(buffer_front(&flow->unread));
        if (length > buffer_length(&flow->unread))
            return;
        if (length) {
            flow->is_sigtran = true;
            read_sigtran(reading, reader_of(buffer_front(&flow->unread), length));
        }
        buffer_consume(&flow->unread, length ? length : 1);
    }
}

/* Takes what is new in a segment that starts at or before the next sequence number. */
static void take(struct reading *reading, struct flow *flow, uint32_t sequence, struct reader data)
{
    read_bytes(&data, flow->next_sequence - sequence);
    if (!data.left)
        return;
    flow->next_sequence += (uint32_t)data.left;
    buffer_append_copy(&flow->unread, data.at, data.left);
    cut_messages(reading, flow);
}

static void take_early_segments(struct reading *reading, struct flow *flow)
{
    while (flow->early && ahead_by(flow, flow->early->sequence) <= 0) {
        struct segment *segment = flow->early;
        flow->early = segment->next;
        flow->early_count--;
        reading->tcp_early_octets -= segment->length;
        take(reading, flow, segment->sequence, reader_of(segment->octets, segment->length));
        free(segment);
    }
}

static void note_gap(struct reading *reading, struct flow *flow)
{
    if (flow->is_sigtran)
        note_flaw(reading, FLAW_TCP_GAP);
    buffer_release(&flow->unread);
}

static void step_over_gap(struct reading *reading, struct flow *flow)
{
    note_gap(reading, flow);
    flow->next_sequence = flow->early->sequence;
    take_early_segments(reading, flow);
}

static void end_flow(void *context, void *value)
{
    struct flow *flow = value;
    while (flow->early)
        step_over_gap(context, flow);
    if (buffer_length(&flow->unread))
        note_gap(context, flow);
    buffer_release(&flow->unread);
}

void prepare_tcp(struct reading *reading)
{
    reading->tcp_flows = (struct table){
        .key_size = sizeof(struct flow_key),
        .value_size = sizeof(struct flow),
        .limit = MAX_FLOWS,
        .dropped = end_flow,
        .context = reading,
    };
}

static void keep_early(struct reading *reading, struct flow *flow, uint32_t sequence,
                       struct reader data)
{
    struct segment **link = &flow->early;
    while (*link && ahead_by(flow, (*link)->sequence) <= ahead_by(flow, sequence))
        link = &(*link)->next;
    struct segment *segment = allocate(sizeof *segment + data.left);
    *segment = (struct segment){.next = *link, .sequence = sequence, .length = data.left};
    memcpy(segment->octets, data.at, data.left);
    *link = segment;
    flow->early_count++;
    reading->tcp_early_octets += data.left;
    while (flow->early &&
           (flow->early_count > MAX_EARLY_SEGMENTS || reading->tcp_early_octets > MAX_EARLY_OCTETS))
        step_over_gap(reading, flow);
}

/* What the receiver has acknowledged will not be sent again: only the capture missed it. */
static void read_acknowledgement(struct reading *reading, const struct flow_key *key,
                                 uint32_t acknowledged)
{
    struct flow_key reverse = {.source_port = key->destination_port,
                               .destination_port = key->source_port};
    memcpy(reverse.hosts.source, key->hosts.destination, sizeof reverse.hosts.source);
    memcpy(reverse.hosts.destination, key->hosts.source, sizeof reverse.hosts.destination);
    struct flow *flow = table_find(&reading->tcp_flows, &reverse);
    while (flow && flow->early && acknowledged - flow->early->sequence < MAX_WINDOW)
        step_over_gap(reading, flow);
}

static struct flow *flow_of(struct reading *reading, const struct flow_key *key, uint32_t sequence,
                            bool synchronises)
{
    bool is_new;
    struct flow *flow = table_get(&reading->tcp_flows, key, &is_new);
    int32_t ahead = ahead_by(flow, sequence);
    if (is_new || synchronises || ahead > MAX_WINDOW || ahead < -MAX_WINDOW) {
        end_flow(reading, flow);
        /* Less than one message stays unread, so a segment always fits. */
        *flow = (struct flow){.next_sequence = sequence, .unread.limit = SIZE_MAX};
    }
    return flow;
}

void read_tcp(struct reading *reading, const struct hosts *hosts, struct reader segment)
{
    struct reader header = segment;
    struct flow_key key = {.hosts = *hosts};
    key.source_port = (uint16_t)read_be(&header, 2);
    key.destination_port = (uint16_t)read_be(&header, 2);
    uint32_t sequence = read_be(&header, 4);
    uint32_t acknowledged = read_be(&header, 4);
    size_t header_length = (size_t)(read_u8(&header) >> 4) * 4;
    uint8_t flags = read_u8(&header);
    if (header_length < sizeof(struct tcphdr) || !read_bytes(&segment, header_length))
        return;

    if (flags & TH_ACK)
        read_acknowledgement(reading, &key, acknowledged);
    if (flags & TH_SYN)
        sequence++;
    else if (!segment.left)
        return;

    struct flow *flow = flow_of(reading, &key, sequence, flags & TH_SYN);
    if (ahead_by(flow, sequence) > 0) {
        keep_early(reading, flow, sequence, segment);
        return;
    }
    take(reading, flow, sequence, segment);
    take_early_segments(reading, flow);
}
