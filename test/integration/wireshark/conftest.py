"""Runs tshark with one of the dissectors in tools/wireshark over messages written here."""

import pytest

from harness import packets as p, tshark
from harness.node import ROOT


def frames_over(carrier, msus):
    if carrier == "mtp3":
        return [p.mtp3(msu) for msu in msus], p.MTP3
    chunks = [p.data_chunk(p.m3ua(msu), tsn) for tsn, msu in enumerate(msus)]
    if carrier == "bundled":
        return [p.sctp(*chunks)], p.BARE_SCTP
    return [p.sctp(chunk) for chunk in chunks], p.BARE_SCTP


@pytest.fixture(scope="session")
def dissect():
    """dissect(script, si, [(sls, data)], fields, carrier): each frame's fields that have a value.

    The carrier is "mtp3", "m3ua", or "bundled" for all the messages in one SCTP packet.
    """
    def run(script, si, messages, fields, carrier="mtp3"):
        frames, link_type = frames_over(
            carrier, [p.Msu(101, 102, data, si, sls=sls) for sls, data in messages])
        fields = [*fields, "_ws.lua.error"]
        rows = [{field: value.strip() for field, value in zip(fields, row) if value}
                for row in tshark.rows(p.pcap(frames, link_type), fields,
                                       f"-Xlua_script:{ROOT}/tools/wireshark/{script}")]
        assert len(rows) == len(frames)
        assert not [row for row in rows if "_ws.lua.error" in row]
        return rows

    return run
