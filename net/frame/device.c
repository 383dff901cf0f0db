#include "net/frame/drivers.h"

struct frame_device *frame_device_open(struct loop *loop, const struct frame_settings *settings,
                                       struct error *error)
{
    if (settings->socket)
        return frame_socket_open(loop, settings, error);
    if (settings->timeslot)
        return frame_timeslot_open(loop, settings, error);
    return frame_dahdi_open(loop, settings, error);
}
