/* A whole node on the virtual clock, whose neighbours and operator are played from a script. */
#pragma once

#include "test/fuzz/clients.h"
#include "test/fuzz/far_end.h"

/* The node's own, and that of the softswitch on the first port of every scene. */
enum { OWN = 1, SOFTSWITCH = 101 };

#define SCENE_IN(variant) "version: 1\nnetworks: {home: {point_code: 1, variant: " variant "}}\n"
#define SCENE_START SCENE_IN("itu")

struct scene {
    const char *configuration;
    const char *alternative; /* optional: a reload changes from either to the other */
    enum port_kind ports[MAX_PORTS];
    const char *const *commands; /* optional; ends with NULL */
    bool cyclic;                 /* its MTP2 links repeat what is unacknowledged without end */

    /*
     * Optional. Whatever the neighbours have done, once all have connected again an MSU from the
     * softswitch must reach this point code.
     */
    uint32_t reachable;
    /* Optional: a further check at that time. Neither is made once the operator has acted. */
    void (*check_at_rest)(void);
};

void scene_play(const struct scene *scene, struct reader script);

/* The index of the port that a step's operand names. */
size_t scene_port_of(const struct scene *scene, const struct step *step);

/* For `check_at_rest`. */
void scene_wait(time_ms duration);
size_t scene_count_rows(const char *words, const char *key);
