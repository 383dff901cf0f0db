/* Sharing the 16 values of an SLS evenly, while moving as few as possible. */
#pragma once

enum { SLS_COUNT = 16 };

/*
 * `ideal` says who would own each value if sharing began afresh. Afterwards each owner has as many
 * values as it has there, and has kept all that it can of those it had. NULL is no owner.
 */
void sls_rebalance(void *owners[SLS_COUNT], void *const ideal[SLS_COUNT]);
