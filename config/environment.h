/* ${NAME} and ${NAME:-default} in values. "$${" stands for a plain "${". */
#pragma once

#include "base/error.h"
#include "config/bounds.h"

/* What a variable holds is taken as it is: it is neither expanded again nor read as YAML. */
bool environment_expand(const char *text, char expanded[CONFIG_MAX_VALUE + 1], struct error *error);

/* Text that expands to `text`; the caller frees it. */
char *environment_escape(const char *text);
