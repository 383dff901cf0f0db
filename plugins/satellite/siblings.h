/*
 * The satellite plugins of one network work as one. The host gives an MSU to one plugin at a time,
 * in a fixed order, and cannot tell from its label whose circuit it is about.
 */
#pragma once

#include "plugins/satellite/satellite.h"

void siblings_join(struct satellite *satellite);
void siblings_leave(struct satellite *satellite);

/* Gives SIUP to whichever has its circuits. It never goes on: no exchange would understand it. */
enum sigstp_verdict siblings_take_siup(const struct satellite *first, const struct sigstp_msu *msu);

/* The same two exchanges from the other end, if this node speaks for that too; else NULL. */
struct relation *mate_of(const struct relation *relation);
