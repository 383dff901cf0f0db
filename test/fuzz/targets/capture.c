/*
 * Capture files, and all that `decode` makes of them. The first octet chooses the options. The rest
 * is a file, or else a script of frames that is made into one, so that libpcap refuses less.
 */
#include "base/buffer.h"
#include "isup/codes.h"
#include "link/m2ua/message.h"
#include "stp/monitor/pcapng.h"
#include "test/fuzz/messages.h"
#include "tools/decode/ladder.h"
#include "tools/decode/print.h"

#include <netinet/in.h>
#include <pcap/pcap.h>
#include <stdlib.h>

enum { WHOLE_FILE = 0x80, LINKTYPE_RAW = 101, SNAPSHOT_LENGTH = 65535 };
enum { SCTP_WHOLE = 3, SCTP_FIRST = 2, SCTP_LAST = 1, MORE_FRAGMENTS = 0x2000 };

enum link { RAW_IP, ETHERNET, MTP2, MTP3, MTP2_WITH_HEADER };
static const uint32_t link_types[] = {LINKTYPE_RAW,       DLT_EN10MB,    DLT_MTP2,       DLT_MTP3,
                                      DLT_MTP2_WITH_PHDR, DLT_LINUX_SLL, DLT_LINUX_SLL2, DLT_NULL};

struct decoding {
    enum mtp_variant variant;
    struct ladder *ladder;
    uint64_t msus;
};

static bool show(void *context, const struct captured_msu *captured)
{
    struct decoding *decoding = context;
    REQUIRE(captured->msu.length <= CAPTURE_MAX_MSU);
    struct captured_msu copy = *captured;
    uint8_t *data = exact_copy(captured->msu.data, captured->msu.length);
    copy.msu.data = data;
    struct description description = describe_msu(&copy.msu, decoding->variant);
    ladder_add(decoding->ladder, &copy, &description);
    print_text(&copy, &description, NULL);
    print_json(&copy, &description);
    json_decref(description.parameters);
    free(data);
    decoding->msus++;
    return true;
}

/* Returns how many MSUs it holds. */
static uint64_t decode(const uint8_t *file, size_t length, uint8_t choices)
{
    struct capture_options options = {{true, choices >> 3 & 1 ? VARIANT_ANSI : VARIANT_ITU},
                                      (choices >> 4 & 3) % 3};
    struct decoding decoding = {options.variant.value, ladder_new(NULL), 0};
    struct capture_summary summary;
    struct error error = {""};
    FILE *stream = fmemopen((void *)file, length, "rb");
    REQUIRE(capture_read_stream(stream, &options, show, &decoding, &summary, &error) ||
            *error.text);
    ladder_finish(decoding.ladder);
    REQUIRE(summary.msus == decoding.msus);
    return summary.msus;
}

/* A step's operand is the seconds since the last frame; DO_BREAK cuts its frame short. */
static void write_pcap(struct writer *file, uint32_t link_type, struct reader script)
{
    const struct pcap_file_header header = {0xa1b2c3d4, PCAP_VERSION_MAJOR, PCAP_VERSION_MINOR,
                                            .snaplen = SNAPSHOT_LENGTH, .linktype = link_type};
    write_bytes(file, &header, sizeof header);
    uint32_t seconds = 0;
    for (struct step step; script_next(&script, &step);) {
        const uint32_t record[] = {seconds += step.operand, 0, (uint32_t)step.length,
                                   (uint32_t)step.length + (step.action == DO_BREAK)};
        write_bytes(file, record, sizeof record);
        write_bytes(file, step.data, step.length);
    }
}

static uint64_t decode_input(const uint8_t *input, size_t length)
{
    static uint8_t room[5 * FUZZ_MAX_INPUT];
    if (length < 2)
        return 0;
    if (input[0] & WHOLE_FILE)
        return decode(input + 1, length - 1, input[0]);
    struct writer file = writer_of(room, sizeof room);
    write_pcap(&file, link_types[input[0] % COUNT_OF(link_types)],
               reader_of(input + 1, length - 1));
    return decode(room, file.length, input[0]);
}

static void run(const uint8_t *input, size_t length)
{
    decode_input(input, length);
}

/* The headers that no encoder of ours writes, as 32-bit words. */
#define BEHIND(payload, ...)                                                                       \
    behind(payload, (const uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}) / 4)
static struct message behind(struct message payload, const uint32_t *words, size_t count)
{
    uint8_t room[MAX_MESSAGE];
    struct writer writer = writer_of(room, sizeof room);
    for (size_t i = 0; i < count; i++)
        write_be(&writer, words[i], 4);
    write_bytes(&writer, payload.bytes, payload.length);
    return message_of(room, writer.length);
}

static struct message ipv4(uint32_t protocol, uint32_t fragment, struct message payload)
{
    return BEHIND(payload, 0x45000000 | (uint32_t)(20 + payload.length), 1U << 16 | fragment,
                  64U << 24 | protocol << 16, INADDR_LOOPBACK, INADDR_LOOPBACK + 1);
}

static struct message ipv6(uint32_t protocol, struct message payload)
{
    return BEHIND(payload, 0x60000000, (uint32_t)payload.length << 16 | protocol << 8 | 64, 0, 0, 0,
                  1, 0, 0, 0, 2);
}

static struct message sctp(uint32_t payload_protocol, uint32_t flags, uint32_t tsn,
                           struct message data)
{
    return BEHIND(data, 2905U << 16 | 2905, 1, 0, flags << 16 | (uint32_t)(16 + data.length), tsn,
                  1U << 16, payload_protocol);
}

static struct message tcp(uint32_t sequence, struct message data)
{
    return BEHIND(data, 40000U << 16 | 2905, sequence, 1, 0x5018ffff, 0);
}

static struct message part(struct message message, size_t from, size_t to)
{
    return message_of(message.bytes + from, MIN_OF(to, message.length) - from);
}

static seed_taker *taker;

static void take_if_understood(const uint8_t *seed, size_t length)
{
    REQUIRE(decode_input(seed, length) > 0);
    taker(seed, length);
}

static void seed_frames(enum link link, struct message first, struct message second)
{
    seed_choose(link);
    seed_message(DO_SEND, 0, first);
    seed_message(DO_SEND, 1, second);
    seed_finish(take_if_understood);
}

static void seed_carriers(struct message iam, const struct sigstp_msu *msu)
{
    const size_t rest = MAX_MESSAGE;
    struct message data = m3ua_data_of(msu), packet = sctp(3, SCTP_WHOLE, 1, data);
    struct message m2ua = xua_with(XUA(M2UA_DATA, M2UA_INTERFACE_ID, 1), M2UA_PROTOCOL_DATA, iam);
    struct message unit = unit_of((struct signal_unit){1, true, 1, true, iam.bytes, iam.length});
    struct message tagged = BEHIND(ipv4(IPPROTO_SCTP, 0, packet), 0, 0, 0, 0x8100, 0x00010800);
    seed_frames(RAW_IP, ipv4(IPPROTO_SCTP, 0, sctp(2, SCTP_WHOLE, 1, m2ua)),
                ipv6(IPPROTO_SCTP, sctp(5, SCTP_WHOLE, 2, m2pa_data_of(iam, 1, 1))));
    seed_frames(RAW_IP, ipv4(IPPROTO_SCTP, 0, sctp(3, SCTP_FIRST, 1, part(data, 0, 16))),
                ipv4(IPPROTO_SCTP, 0, sctp(3, SCTP_LAST, 2, part(data, 16, rest))));
    seed_frames(RAW_IP, ipv4(IPPROTO_SCTP, MORE_FRAGMENTS, part(packet, 0, 32)),
                ipv4(IPPROTO_SCTP, 32 / 8, part(packet, 32, rest)));
    seed_frames(
        RAW_IP,
        ipv6(IPPROTO_FRAGMENT, BEHIND(part(packet, 0, 32), (uint32_t)IPPROTO_SCTP << 24 | 1, 7)),
        ipv6(IPPROTO_FRAGMENT,
             BEHIND(part(packet, 32, rest), (uint32_t)IPPROTO_SCTP << 24 | 32, 7)));
    seed_frames(RAW_IP, ipv4(IPPROTO_TCP, 0, tcp(1, part(data, 0, 16))),
                ipv4(IPPROTO_TCP, 0, tcp(17, part(data, 16, rest))));
    struct message udp = BEHIND(packet, 9899U << 16 | 9899, (uint32_t)(8 + packet.length) << 16);
    seed_frames(RAW_IP, ipv4(IPPROTO_UDP, 0, udp), ipv4(IPPROTO_UDP, 0, udp));
    seed_frames(ETHERNET, part(tagged, 2, rest), part(tagged, 2, rest));
    seed_frames(MTP2, unit, unit);
    seed_frames(MTP2_WITH_HEADER, BEHIND(unit, 1), BEHIND(unit, 1U << 24));
}

static void seed_trace(const struct sigstp_msu *msu)
{
    struct buffer file = {.limit = FUZZ_MAX_INPUT};
    buffer_append_copy(&file, &(uint8_t){WHOLE_FILE}, 1);
    pcapng_add_header(&file);
    pcapng_add_interface(&file, "peer");
    pcapng_add_packet(&file, &(struct pcapng_packet){.msu = msu});
    take_if_understood(buffer_front(&file), buffer_length(&file));
    buffer_release(&file);
}

static void make_seeds(seed_taker *take)
{
    const struct relation forward = {1, 2, 1};
    struct message iam = isup_of(forward, ISUP_IAM, false);
    struct sigstp_msu msu = {1, 2, SIGSTP_SI_ISUP, .length = (uint32_t)iam.length - 5,
                             .data = iam.bytes + 5};
    taker = take;
    seed_carriers(iam, &msu);
    seed_trace(&msu);
    seed_frames(MTP3, management_of((struct management_message){MTP_TFP, 1, 2, .destination = 3}),
                management_of((struct management_message){MTP_SLTM, 1, 2, .pattern_length = 3}));
    for (unsigned type = 0; type < 256; type++) {
        const struct relation backward = {2, 1, type % 6};
        struct message isup = isup_of(backward, (uint8_t)type, true);
        struct message tup = tup_of(backward, (uint8_t)type);
        if (isup.length)
            seed_frames(MTP3, iam, isup);
        if (tup.length)
            seed_frames(MTP3, tup_of(forward, TUP_IAM), tup);
    }
}

const struct fuzz_target capture_target = {"capture", make_seeds, .run = run};
