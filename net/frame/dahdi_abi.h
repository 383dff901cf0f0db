/*
 * The little of DAHDI's interface that a signalling channel needs. Its own header comes only with
 * the kernel module's source; scripts/test-dahdi compares the two.
 */
#pragma once

#include <stdint.h>
#include <sys/ioctl.h>

#define CHANNEL_DEVICE "/dev/dahdi/channel"

/* What a read or a write fails with while an event is waiting. */
enum { EVENT_WAITING = 500 };

enum channel_signalling {
    SIGNALLING_CLEAR = 0x80,
    SIGNALLING_HDLC_FCS = 0x380,
    SIGNALLING_HARD_HDLC = 0x80080,
    SIGNALLING_MTP2 = 0x100380, /* the driver repeats the last unit, and hides repeats */
};

enum channel_event {
    CHANNEL_NO_EVENT = 0,
    CHANNEL_ALARM = 4,
    CHANNEL_ALARM_CLEARED = 5,
    CHANNEL_ABORT = 6,
    CHANNEL_OVERRUN = 7,
    CHANNEL_BAD_FCS = 8,
    CHANNEL_REMOVED = 20,
};

enum channel_alarm { ALARM_YELLOW = 4, ALARM_RED = 8, ALARM_BLUE = 16 };

struct channel_parameters {
    int number;
    int span;
    int position;
    int signalling;
    int unused[8];
    char name[40];
    int unused_times[11];
    uint32_t alarms;
};

struct channel_buffers {
    int transmit_policy; /* 0 starts at once */
    int receive_policy;
    int count;
    int size;
    int unused[2];
};

#define CHANNEL_GET_PARAMETERS _IOWR(0xda, 5, struct channel_parameters)
#define CHANNEL_GET_EVENT _IOR(0xda, 8, int)
#define CHANNEL_SET_BUFFERS _IOW(0xda, 27, struct channel_buffers)
#define CHANNEL_SPECIFY _IOW(0xda, 38, int)
