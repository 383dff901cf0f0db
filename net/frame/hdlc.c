#include "net/frame/hdlc.h"

void hdlc_init(struct hdlc *hdlc)
{
    *hdlc = (struct hdlc){0};
    osmo_isdnhdlc_rcv_init(&hdlc->decoder, OSMO_HDLC_F_BITREVERSE);
    osmo_isdnhdlc_out_init(&hdlc->encoder, OSMO_HDLC_F_BITREVERSE);
}

static void receive_octet(struct hdlc *hdlc, const struct frame_device *device, uint8_t octet)
{
    /* The decoder is silent about a line that has gone to all ones between two frames. */
    hdlc->unaligned |= octet == 0xff;
    for (int left = 1, taken; left; left -= taken) {
        int result = osmo_isdnhdlc_decode(&hdlc->decoder, &octet, 1, &taken, hdlc->incoming,
                                          sizeof hdlc->incoming);
        if (result > FRAME_MAX_LENGTH) {
            hdlc->unaligned = true;
        } else if (result > 0) {
            hdlc->unaligned = false;
            device->handler->received(device->user, hdlc->incoming, (size_t)result);
        } else if (result < 0) {
            device->handler->damaged(device->user);
        }
    }
    /* Left to itself, the decoder would wrap around and pass the tail off as a good frame. */
    if (hdlc->decoder.dstpos == sizeof hdlc->incoming) {
        osmo_isdnhdlc_rcv_init(&hdlc->decoder, OSMO_HDLC_F_BITREVERSE);
        hdlc->unaligned = true;
    }
    if (hdlc->unaligned)
        device->handler->unaligned(device->user, 1);
}

void hdlc_receive(struct hdlc *hdlc, const struct frame_device *device, const uint8_t *octets,
                  size_t count)
{
    for (size_t i = 0; i < count; i++)
        receive_octet(hdlc, device, octets[i]);
}

/* An octet at a time: given more room, the encoder would fill it with flags after each frame. */
void hdlc_transmit(struct hdlc *hdlc, const struct frame_device *device, uint8_t *octets,
                   size_t count)
{
    for (size_t made = 0; made < count;) {
        if (hdlc->outgoing_done == hdlc->outgoing_length) {
            hdlc->outgoing_length = device->handler->next(device->user, hdlc->outgoing, true);
            hdlc->outgoing_done = 0;
        }
        int taken = 0;
        made += (size_t)osmo_isdnhdlc_encode(
            &hdlc->encoder, hdlc->outgoing + hdlc->outgoing_done,
            (uint16_t)(hdlc->outgoing_length - hdlc->outgoing_done), &taken, octets + made, 1);
        hdlc->outgoing_done += (size_t)taken;
    }
}
