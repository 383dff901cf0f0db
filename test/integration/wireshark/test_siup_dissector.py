"""SIUP in tools/wireshark/siup.lua and in `decode`. The octets follow Figures 3 to 11 of Q.768."""

import json

import pytest

from harness import packets
from harness.node import sigstp

SI_SIUP = 10
LABEL = "2301 6500 6600"

# What follows the label: the dissector's fields, and the parameters that `decode` prints.
VECTORS = {
    "01 020106 3e0100 1d028090 30029190 5f0101 5f0102 5d029181 100101": (
        {"tmr": "6", "tmr_prime": "0", "usi": "8090", "usi_prime": "9190", "llc": "01,02",
         "hlc": "9181", "continuity_check": "1"},
        {"tmr": 6, "tmr_prime": 0, "usi": "8090", "llc": ["01", "02"], "continuity_check": 1}),
    "02": ({}, {}),
    "03 120101 7701aa": ({"release_cause": "1", "unknown_parameter": "7701aa"}, {"cause": 1}),
    "04 350103 100101": ({"tmu": "3", "continuity": "1"}, {"tmu": 3}),
    "08 120101 1603 09 0501": (
        {"service_cause": "1", "range": "9", "marked_cic": "291,293,299"},
        {"range_and_status": {"range": 9, "marked_cics": [291, 293, 299]}}),
    "09 120100": ({"service_cause": "0"}, {"cause": 0}),
}
COMMON = {"cic": "291", "isc_opc": "101", "isc_dpc": "102"}


@pytest.mark.parametrize("carrier", ["mtp3", "m3ua"])
def test_the_dissector(dissect, carrier):
    names = {"type", "malformed", *COMMON,
             *(name for wanted, _ in VECTORS.values() for name in wanted)}
    messages = [bytes.fromhex(LABEL + body) for body in [*VECTORS, "03 1205", ""]]
    *rows, overrun, short = dissect("siup.lua", SI_SIUP, [(3, data) for data in messages],
                                    [f"siup.{name}" for name in names], carrier)
    for row, (body, (wanted, _)) in zip(rows, VECTORS.items()):
        wanted = {**COMMON, "type": str(int(body[:2])), **wanted}
        assert row == {f"siup.{name}": value for name, value in wanted.items()}
    assert "siup.malformed" in overrun and "siup.malformed" in short


def test_decode(tmp_path):
    capture = tmp_path / "siup.pcap"
    capture.write_bytes(packets.m3ua_capture([
        packets.circuit_msu(0x123, LABEL[4:] + body, si=SI_SIUP) for body in [*VECTORS, "01"]]))
    *rows, faulty = map(json.loads, sigstp("decode", "--json", capture).stdout.splitlines())
    for row, (body, (_, wanted)) in zip(rows, VECTORS.items(), strict=True):
        label = {"cic": 0x123, "type": int(body[:2]), "isc_opc": 101}
        assert {**label, **wanted}.items() <= row.items()
    assert "malformed" in faulty
