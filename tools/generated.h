/* The configuration of a node that a tool builds for itself. */
#pragma once

#include "config/config.h"

/* Warnings are dropped. The error is the first fault, without a place: there is no file. */
struct config *load_generated(const json_t *tree, struct error *error);
