#include "mtp/sls_share.h"

#include <stdbool.h>
#include <stddef.h>

/* Each value of `ideal` is a ticket that lets its owner have one SLS. */
static bool use_ticket(bool used[SLS_COUNT], void *const ideal[SLS_COUNT], const void *owner)
{
    for (size_t i = 0; i < SLS_COUNT; i++) {
        if (!used[i] && ideal[i] == owner) {
            used[i] = true;
            return true;
        }
    }
    return false;
}

void sls_rebalance(void *owners[SLS_COUNT], void *const ideal[SLS_COUNT])
{
    bool used[SLS_COUNT];
    bool settled[SLS_COUNT];
    for (size_t sls = 0; sls < SLS_COUNT; sls++)
        settled[sls] = used[sls] = owners[sls] == ideal[sls];
    for (size_t sls = 0; sls < SLS_COUNT; sls++)
        settled[sls] = settled[sls] || use_ticket(used, ideal, owners[sls]);
    for (size_t sls = 0; sls < SLS_COUNT; sls++) {
        if (!settled[sls] && use_ticket(used, ideal, ideal[sls])) {
            owners[sls] = ideal[sls];
            settled[sls] = true;
        }
    }
    for (size_t sls = 0; sls < SLS_COUNT; sls++) {
        for (size_t ticket = 0; !settled[sls] && ticket < SLS_COUNT; ticket++) {
            if (!used[ticket]) {
                owners[sls] = ideal[ticket];
                settled[sls] = used[ticket] = true;
            }
        }
    }
}
