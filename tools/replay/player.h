/* Plays a recording across a stage, never faster than the node takes it, and keeps the ledger. */
#pragma once

#include "tools/replay/ledger.h"
#include "tools/replay/recording.h"

struct playing {
    double speed;  /* 1 is the capture's own; 0 is as fast as possible */
    uint32_t wait; /* at the end, for MSUs that plugins hold */
};

/* Runs the loop. False if it ended early: interrupted, or an association failed. */
bool play(struct loop *loop, struct stage *stage, struct recording *recording,
          const struct playing *playing, struct ledger *ledger, struct error *error);
