/* The rules that span sections. They run on whatever is sound, so one run finds every fault. */
#pragma once

#include "config/loader.h"

void apply_rules(struct loader *loader, struct config *config);

/* Listeners, and how peers attach. It fills in the ports and protocols that follow from others. */
void check_transports(struct loader *loader, struct config *config);

void check_backhaul(struct loader *loader, const struct config *config);

/* Servers and their peers: roles, routing contexts and appearances. */
void check_servers(struct loader *loader, const struct config *config);

void check_keys_distinct(struct loader *loader, const struct config *config);
void check_linksets(struct loader *loader, const struct config *config);
void check_routes(struct loader *loader, const struct config *config);
