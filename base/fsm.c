#include "base/fsm.h"

bool fsm_dispatch(const struct fsm *fsm, uint8_t *state, uint8_t event, void *owner,
                  const void *argument)
{
    for (size_t i = 0; i < fsm->count; i++) {
        const struct transition *row = &fsm->transitions[i];
        if (row->event != event || (row->state != *state && row->state != ANY_STATE))
            continue;
        if (row->next != SAME_STATE)
            *state = row->next;
        if (row->action)
            row->action(owner, argument);
        return true;
    }
    return false;
}
