/* A frame device whose handler the test calls for itself. */
#pragma once

#include "net/frame/device.h"

struct idle_device {
    struct frame_device device;
    bool woken; /* since the test last cleared this */
};

void idle_device_init(struct idle_device *idle);
