#include "test/unit/link/idle_device.h"

#include "base/macros.h"

static void wake(struct frame_device *device)
{
    CONTAINER_OF(device, struct idle_device, device)->woken = true;
}

static void reconfigure(struct frame_device *device UNUSED,
                        const struct frame_settings *settings UNUSED)
{
}

void idle_device_init(struct idle_device *idle)
{
    static const struct frame_device_ops ops = {wake, reconfigure, .close = wake};
    *idle = (struct idle_device){.device.ops = &ops};
}
