/* What ISUP says of a call's bearer, as SIUP parameters (Q.768 8.2.3.2.1, 8.2.3.2.4). */
#pragma once

#include "isup/message.h"
#include "plugins/satellite/siup.h"

/* Each borrows from the ISUP message's octets. */
void bearer_into_setup(const struct isup_message *iam_or_segment, struct siup_message *setup);

/* False if the message has nothing for the SCM. */
bool bearer_into_update(const struct isup_message *backward, struct siup_message *update);
