/* Reading the node's file again, for SIGHUP and for `ctl reload`. */
#pragma once

#include "stp/node.h"

/*
 * Returns what differs, as an array of {change, setting, from, to}; NULL if the file is refused,
 * which leaves the node as it was. The file's faults and warnings are logged, and appended to the
 * array `report`. A dry run changes and logs nothing.
 */
json_t *node_reload(struct node *node, bool dry_run, json_t *report, struct error *error);

/* Appends the faults and warnings to `report`, a line each, and logs them unless `quietly`. */
struct config *load_with_report(const char *path, bool quietly, json_t *report);
