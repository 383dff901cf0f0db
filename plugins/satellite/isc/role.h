/* Role isc: watches the ISUP between two exchanges, and speaks SIUP for the local one. */
#pragma once

#include "plugins/satellite/satellite.h"

/* For the local exchange's ISUP as it leaves: whether the other end, if it is here, keeps it. */
bool mate_takes(const struct relation *relation, const struct sigstp_msu *msu);
