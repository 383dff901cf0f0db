#include "mtp/level2.h"

#include "base/macros.h"

static void ignore(void *user UNUSED)
{
}

static void ignore_reason(void *user UNUSED, const char *reason UNUSED)
{
}

static void ignore_message(void *user UNUSED, const uint8_t *message UNUSED, size_t length UNUSED)
{
}

static void ignore_outage(void *user UNUSED, bool began UNUSED)
{
}

static void ignore_bsnt(void *user UNUSED, bool known UNUSED, uint32_t sequence UNUSED)
{
}

const struct level2_user level2_no_user = {
    .in_service = ignore,
    .out_of_service = ignore_reason,
    .received = ignore_message,
    .remote_outage = ignore_outage,
    .bsnt = ignore_bsnt,
    .retrieved = ignore_message,
    .retrieval_complete = ignore,
};
