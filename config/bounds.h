/* What a configuration file may hold. The manual states the same figures. */
#pragma once

enum {
    CONFIG_MAX_FILE_MIB = 32,
    CONFIG_MAX_DEPTH = 32,
    CONFIG_MAX_NODES = 2000000, /* keys and values, with every alias expanded */
    CONFIG_MAX_VALUE = 4096,    /* octets */
    CONFIG_MAX_NAME = 128,      /* octets */
    CONFIG_MAX_PLUGINS = 64,
    CONFIG_MAX_REPORTED = 1000, /* faults, and as many warnings */
};
