/* A private temporary folder that takes the place of every path in a configuration. */
#pragma once

#include "base/error.h"

#include <limits.h>

/* Zero-initialise. */
struct scratch {
    char folder[PATH_MAX];
    unsigned files;
};

/* A pattern for mkstemp or mkdtemp, under $TMPDIR. `path` has PATH_MAX octets. */
void scratch_template(char *path);

bool scratch_open(struct scratch *scratch, struct error *error);

/* A new path, for the caller to free. A file that a plugin may want to read is copied there. */
char *scratch_move(struct scratch *scratch, const char *original);

/* Removes the folder with all that is in it. */
void scratch_close(struct scratch *scratch);
