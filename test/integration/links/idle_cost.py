"""Prints what one idle MTP2 link costs a node.

    PYTHONPATH=test/integration /usr/bin/python3 test/integration/links/idle_cost.py
"""

from contextlib import closing, nullcontext, redirect_stdout

from harness.backhaul import Controller, FarEnd, cost_of, offer
from harness.node import Node

SECONDS = 10


def against_a_far_end(node, gap):
    offer(node, 1, socket="link", mode="listen")
    controller = Controller(node).up().activate()
    far = FarEnd.connect(node, "link").align(controller, 1)
    with nullcontext() if gap is None else far.flooding(gap):
        return cost_of(node, SECONDS)


def against_itself(node, kind):
    offer(node, 1, **{kind: "wire", "mode": "listen"})
    offer(node, 2, **{kind: "wire", "mode": "connect"})
    Controller(node).up().activate().establish(1, 2)
    return [both / 2 for both in cost_of(node, SECONDS)]


for name, measure, argument in [
    ("sends only changes", against_a_far_end, None),
    ("floods at 64 kbit/s", against_a_far_end, 0.00065),
    ("floods without a pause", against_a_far_end, 0),
    ("is sigstp, on a socket", against_itself, "socket"),
    ("is sigstp, on a raw timeslot", against_itself, "timeslot"),
]:
    with redirect_stdout(None), closing(Node()) as measured:
        share, wake_ups = measure(measured, argument)
    print(f"the far end {name}: {share:.2%} of a core, {wake_ups:.0f} wake-ups a second")
