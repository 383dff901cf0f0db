/* Publishes counters that are declared in the manner of base/counters.h. */
#pragma once

#include "base/counters.h"

#include <sigstp/plugin.h>

/* Takes the group's table, instance (which may be NULL), values and refresh. It must not move. */
struct sigstp_published *plugin_publish(struct sigstp_host *host, struct counter_group *group);
