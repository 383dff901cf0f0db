/* Finds the MSUs in a pcap or pcapng file: each once, whole, in the order of their arrival. */
#pragma once

#include "base/error.h"
#include "mtp/point_code.h"

#include <sigstp/msu.h>
#include <stdio.h>

enum { CAPTURE_MAX_MSU = 65535 }; /* octets of user data */

enum capture_fcs { FCS_DETECT, FCS_PRESENT, FCS_ABSENT };

/* What a capture cannot say for itself. Zeroed, these are the defaults. */
struct capture_options {
    struct sigstp_optional variant; /* of routing labels: an enum mtp_variant */
    enum capture_fcs fcs;
};

extern const struct sigstp_schema capture_options_schema;

struct captured_msu {
    struct sigstp_msu msu;
    uint64_t frame;      /* the one that completed it, from 1 */
    uint64_t time_us;    /* since 1970 */
    const char *carrier; /* "m3ua", "m2ua", "m2pa", "mtp2" or "mtp3" */
    struct sigstp_optional appearance;
};

/* Why something that may have been an MSU could not be read. */
enum capture_flaw {
    FLAW_CUT_SHORT,
    FLAW_IP_FRAGMENTS,
    FLAW_SCTP_FRAGMENTS,
    FLAW_SCTP_CHUNK,
    FLAW_TCP_GAP,
    FLAW_SIGTRAN_MESSAGE,
    FLAW_MTP2_LENGTH,
    FLAW_TOO_LONG,
    FLAW_LABEL,
    FLAW_COUNT,
};

struct capture_summary {
    uint64_t frames;
    uint64_t msus;
    uint64_t labels; /* MSUs whose point codes came from a routing label of unstated width */
    struct {
        uint64_t count;
        uint64_t first_frame;
    } flaws[FLAW_COUNT];
};

/* Returns false to end the reading early. */
typedef bool capture_visitor(void *context, const struct captured_msu *captured);

/*
 * `path` may be "-", for standard input. False if the file could not be read to its end; what came
 * before the damage has then been visited.
 */
bool capture_read(const char *path, const struct capture_options *options, capture_visitor *visit,
                  void *context, struct capture_summary *summary, struct error *error);

/* The same, from a stream, which it closes. */
bool capture_read_stream(FILE *stream, const struct capture_options *options,
                         capture_visitor *visit, void *context, struct capture_summary *summary,
                         struct error *error);

/* Tells the user, on standard error, what was left out and what was assumed. */
void capture_print_remarks(const char *path, const struct capture_options *options,
                           const struct capture_summary *summary);
