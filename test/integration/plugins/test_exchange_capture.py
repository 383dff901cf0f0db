"""Real IAMs, as tshark finds them in a public capture, cross the exchange unchanged."""

import json

import pytest

from harness import isup, tshark
from harness.isup import Neighbour, release
from harness.node import A, B, STP


def initial_addresses(capture):
    """The content of each, after its CIC and type."""
    lines = tshark.output(
        capture, "-o", "mtp2.capture_contains_frame_check_sequence:TRUE",
        "-Y", "isup.message_type == 1", "-T", "ek", "-x", "-j", "isup").splitlines()
    packets = [packet["layers"] for packet in map(json.loads, lines) if "layers" in packet]
    return [bytes.fromhex(packet["isup_raw"])[3:] for packet in packets]


@pytest.mark.parametrize("paired", [True, False], ids=["paired", "number-routed"])
def test_every_iam_of_the_load_generator_transits_intact(node, captures, paired):
    iams = initial_addresses(captures / "ws-isup_load_generator.pcap")
    assert len(iams) == 1149
    gateway = {"type": "exchange", "reset_on_start": False, "trunks": {
        "west": {"dpc": A, "cics": "0-1999"}, "east": {"dpc": B, "cics": "2000-3999"}}}
    if paired:
        gateway["trunks"]["west"]["paired_with"] = "east"
    else:
        gateway["number_routes"] = [{"prefix": "", "trunks": "east"}]
    node.config["plugins"] = {"gateway": gateway}
    west, east = Neighbour(node.asp("a"), STP), Neighbour(node.asp("b1"), STP)

    for cic, content in enumerate(iams):
        west.send(cic, isup.IAM, content)
    for cic, content in enumerate(iams):
        assert east.expect(2000 + cic, isup.IAM) == content
    for cic in range(len(iams)):
        west.send(cic, isup.REL, release())
    for cic in range(len(iams)):
        west.expect(cic, isup.RLC)
    assert node.counter("exchange", "gateway", "calls_ended", cause="16") == len(iams)
