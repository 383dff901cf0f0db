/* The kinds of frame device, among which frame_device_open chooses. */
#pragma once

#include "net/frame/line.h"

struct frame_device *frame_socket_open(struct loop *loop, const struct frame_settings *settings,
                                       struct error *error);

struct frame_device *frame_timeslot_open(struct loop *loop, const struct frame_settings *settings,
                                         struct error *error);

struct frame_device *frame_dahdi_open(struct loop *loop, const struct frame_settings *settings,
                                      struct error *error);
