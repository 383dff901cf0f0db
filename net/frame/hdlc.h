/*
 * Flags, zero insertion and check bits in software (Q.703 3 and 4), with libosmocore. The first bit
 * on the line is an octet's most significant, as E1 and T1 hardware has it.
 */
#pragma once

#include "net/frame/device.h"

#include <osmocom/core/isdnhdlc.h>

struct hdlc {
    struct osmo_isdnhdlc_vars decoder;
    uint8_t
        incoming[FRAME_MAX_LENGTH + FRAME_CHECK_LENGTH + 1]; /* one more shows an overlong frame */
    bool unaligned;

    struct osmo_isdnhdlc_vars encoder;
    uint8_t outgoing[FRAME_MAX_LENGTH];
    size_t outgoing_length;
    size_t outgoing_done;
};

void hdlc_init(struct hdlc *hdlc);

/* Tells the device's user of each frame and each fault in these octets of the line. */
void hdlc_receive(struct hdlc *hdlc, const struct frame_device *device, const uint8_t *octets,
                  size_t count);

/* Makes the line's next octets from the user's frames, with no gap between them. */
void hdlc_transmit(struct hdlc *hdlc, const struct frame_device *device, uint8_t *octets,
                   size_t count);
