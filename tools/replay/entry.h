/* Where a captured MSU enters the stage: in which network, and from which neighbour. */
#pragma once

#include "tools/capture/capture.h"
#include "tools/replay/stage.h"

bool entry_label_fits(const struct stage_network *network, const struct sigstp_msu *msu);

/* The network that suits the MSU best. */
struct stage_network *entry_network_for(const struct stage *stage,
                                        const struct captured_msu *captured);

/* Who would have sent the MSU: the neighbour that its answer would go to. Its label fits. */
struct neighbour *entry_sender_of(struct stage *stage, const struct stage_network *network,
                                  const struct sigstp_msu *msu);
