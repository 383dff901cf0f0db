/* State machines as tables, so that one can be read beside the standard's figure. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    ANY_STATE = 0xfe,  /* as `state`: every state that no earlier row names for the event */
    SAME_STATE = 0xff, /* as `next` */
};

struct transition {
    uint8_t state;
    uint8_t event;
    uint8_t next;
    /* Optional. Runs with the state already changed, so it may raise further events. */
    void (*action)(void *owner, const void *argument);
};

struct fsm {
    const struct transition *transitions;
    size_t count;
};

#define FSM_OF(table)                                                                              \
    {                                                                                              \
        (table), sizeof(table) / sizeof((table)[0])                                                \
    }

/* Follows the first row that matches; false if the event is not permitted in this state. */
bool fsm_dispatch(const struct fsm *fsm, uint8_t *state, uint8_t event, void *owner,
                  const void *argument);
