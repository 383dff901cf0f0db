/*
 * The ASPs that make the load. Peer N, from 0, is at 127.0.(1 + N / 250).(1 + N % 250), and has
 * routing context 1 + N and point code 101 + N.
 */
#pragma once

#include "net/loop.h"
#include "test/bench/load/settings.h"

#include <sigstp/msu.h>

enum { FIRST_POINT_CODE = 101, NATIONAL_NETWORK = 2, ITU_SLS_COUNT = 16 };

struct workload {
    /* Every peer is active. */
    void (*start)(const struct load_settings *settings, struct loop *loop);
    /* Ends the program unless this is the MSU that was due. */
    void (*received)(unsigned peer, const struct sigstp_msu *msu);
};

extern const struct workload stream_workload;
extern const struct workload call_workload;

void peers_connect(const struct load_settings *settings, struct loop *loop,
                   const struct workload *workload);
void peers_abort(void);

void peer_send(unsigned index, const struct sigstp_msu *msu);
