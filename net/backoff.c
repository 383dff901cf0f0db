#include "net/backoff.h"

#include "base/macros.h"

uint32_t backoff_next(struct backoff *backoff, time_ms now, uint32_t random)
{
    const struct retry_settings *settings = &backoff->settings;
    if (backoff->connected && now - backoff->connected_at >= settings->max)
        backoff->pause = settings->initial;
    backoff->connected = false;

    uint32_t pause = backoff->pause;
    backoff->pause = pause ? MIN_OF(2 * pause, settings->max) : settings->initial;
    return pause - random % (pause / 4 + 1);
}

void backoff_connected(struct backoff *backoff, time_ms now)
{
    backoff->connected = true;
    backoff->connected_at = now;
}
