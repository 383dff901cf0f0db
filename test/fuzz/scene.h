/* A whole node on the virtual clock, whose neighbours and operator are played from a script. */
#pragma once

#include "test/fuzz/far_end.h"

#include <jansson.h>

/* The node's own, and that of the softswitch on the first port of every scene. */
enum { OWN = 1, SOFTSWITCH = 101 };

#define SCENE_START "version: 1\nnetworks: {home: {point_code: 1}}\n"

struct scene {
    const char *configuration;
    const char *alternative; /* optional: a reload changes from either to the other */
    enum port_kind ports[MAX_PORTS];
    const char *const *commands; /* optional; ends with NULL */
    bool takes_any_command;

    /*
     * Optional. Whatever the neighbours have done, once all have connected again an MSU from the
     * softswitch must reach this point code.
     */
    uint32_t reachable;
    /* Optional: a further check, at that same time. Neither is made after the operator has acted.
     */
    void (*check_at_rest)(void);
};

void scene_play(const struct scene *scene, const uint8_t *input, size_t length);

/* For `check_at_rest`. */
void scene_wait(time_ms duration);
size_t scene_count_rows(const char *words, const char *key);
