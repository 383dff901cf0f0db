/* The counter registry in Prometheus' text format, version 0.0.4. */
#pragma once

#include "base/counters.h"

struct evbuffer;

/*
 * The row "msus_sent" of kind "peer" becomes sigstp_peer_msus_sent_total{peer="NAME"}. A gauge has
 * no "_total". Kind "node" has only one instance, so it is in neither the name nor a label.
 */
void metrics_write(struct counter_registry *registry, struct evbuffer *out);
