"""MTP2 on the real DAHDI driver. scripts/test-dahdi runs this in a guest."""

import fcntl
import struct

import pytest

from harness.backhaul import (ESTABLISH, RELEASED, Controller, assert_carries_both_ways, numbered,
                              offer)
from harness.node import sigstp

# dahdi/user.h
DYNAMIC_CREATE, DYNAMIC_DESTROY = 0xC048DA50, 0x4048DA51
SECOND_SPAN = struct.pack("20s40s3i", b"loc", b"1:1", 5, 0, 0)

MESSAGES = [numbered(n, 9 + n % 30) for n in range(150)] + [numbered(0, 273)]


def timeslot(span, channel):
    return {"timeslot": f"/dev/dahdi/chan/{span:03}/{channel:03}"}


def wire(node, first, second):
    offer(node, 1, **first)
    offer(node, 2, **second)
    controller = Controller(node).up().activate()
    controller.establish(1, 2)
    return controller


@pytest.mark.parametrize("first, second", [
    pytest.param({"dahdi": 1}, {"dahdi": 6}, id="mtp2-mtp2"),
    pytest.param({"dahdi": 2}, {"dahdi": 7}, id="dchan-dchan"),
    pytest.param({"dahdi": 3}, {"dahdi": 8}, id="mtp2-dchan"),
    pytest.param({"dahdi": 4}, timeslot(2, 4), id="mtp2-clear"),
    pytest.param(timeslot(1, 5), timeslot(2, 5), id="clear-clear"),
])
def test_traffic_crosses(node, first, second):
    assert_carries_both_ways(wire(node, first, second), 1, 2, MESSAGES)


@pytest.mark.parametrize("channel, complaint", [
    (5, "does no HDLC framing"),
    (999, "cannot use DAHDI channel 999"),
])
def test_a_wrong_channel_is_refused(node, channel, complaint):
    offer(node, 1, dahdi=channel)
    node.save()
    assert complaint in sigstp("run", "-c", node.file).stderr


def test_a_red_alarm_fails_the_link_and_its_end_lets_it_align(node):
    offer(node, 1, dahdi=1)
    controller = Controller(node).up().activate()
    controller.request(ESTABLISH, 1)
    node.wait_for("backhaul", "l1", "not-aligned")
    with open("/dev/dahdi/ctl") as control:
        fcntl.ioctl(control, DYNAMIC_DESTROY, SECOND_SPAN)
        controller.about(RELEASED, 1)
        assert "red alarm" in node.log
        controller.request(ESTABLISH, 1)
        node.wait_for("backhaul", "l1", "awaiting-transport")
        fcntl.ioctl(control, DYNAMIC_CREATE, SECOND_SPAN)
    node.wait_for("backhaul", "l1", "not-aligned")
