/* Compiles only if what we declare of DAHDI's interface is what its own header says. */
#include "net/frame/dahdi_abi.h"

#include <stddef.h>

/* It comes with the driver's source, which scripts/test-dahdi fetches. */
#if __has_include(<dahdi/user.h>)
#include <dahdi/user.h>

#define SAME(ours, theirs) _Static_assert((long)(ours) == (long)(theirs), #ours)
#define SAME_PARAMETER(ours, theirs)                                                               \
    SAME(offsetof(struct channel_parameters, ours), offsetof(struct dahdi_params, theirs))
#define SAME_BUFFER(ours, theirs)                                                                  \
    SAME(offsetof(struct channel_buffers, ours), offsetof(struct dahdi_bufferinfo, theirs))

SAME(EVENT_WAITING, ELAST);
SAME(SIGNALLING_CLEAR, DAHDI_SIG_CLEAR);
SAME(SIGNALLING_HDLC_FCS, DAHDI_SIG_HDLCFCS);
SAME(SIGNALLING_HARD_HDLC, DAHDI_SIG_HARDHDLC);
SAME(SIGNALLING_MTP2, DAHDI_SIG_MTP2);
SAME(CHANNEL_NO_EVENT, DAHDI_EVENT_NONE);
SAME(CHANNEL_ALARM, DAHDI_EVENT_ALARM);
SAME(CHANNEL_ALARM_CLEARED, DAHDI_EVENT_NOALARM);
SAME(CHANNEL_ABORT, DAHDI_EVENT_ABORT);
SAME(CHANNEL_OVERRUN, DAHDI_EVENT_OVERRUN);
SAME(CHANNEL_BAD_FCS, DAHDI_EVENT_BADFCS);
SAME(CHANNEL_REMOVED, DAHDI_EVENT_REMOVED);
SAME(ALARM_YELLOW, DAHDI_ALARM_YELLOW);
SAME(ALARM_RED, DAHDI_ALARM_RED);
SAME(ALARM_BLUE, DAHDI_ALARM_BLUE);
SAME(CHANNEL_GET_PARAMETERS, DAHDI_GET_PARAMS);
SAME(CHANNEL_GET_EVENT, DAHDI_GETEVENT);
SAME(CHANNEL_SET_BUFFERS, DAHDI_SET_BUFINFO);
SAME(CHANNEL_SPECIFY, DAHDI_SPECIFY);
SAME_PARAMETER(number, channo);
SAME_PARAMETER(signalling, sigtype);
SAME_PARAMETER(alarms, chan_alarms);
SAME_BUFFER(transmit_policy, txbufpolicy);
SAME_BUFFER(count, numbufs);
SAME_BUFFER(size, bufsize);
SAME(0, DAHDI_POLICY_IMMEDIATE);
#endif
