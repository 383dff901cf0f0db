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

/* In the folder; the caller frees it. */
char *scratch_new_path(struct scratch *scratch);

/* Copies a file that a plugin may want to read. A folder gets an empty one; all else, nothing. */
void scratch_copy(const char *original, const char *path);

/* Removes the folder with all that is in it. */
void scratch_close(struct scratch *scratch);
