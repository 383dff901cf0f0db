"""Runs tshark with one of the dissectors in tools/wireshark over messages written here."""

import os
import struct
import subprocess
from pathlib import Path

import pytest

DISSECTORS = Path(__file__).resolve().parents[3] / "tools" / "wireshark"
LINKTYPE_MTP3, LINKTYPE_SCTP = 141, 248
OPC, DPC = 101, 102


def over_mtp3(si, sls, data):
    return bytes([0x80 | si]) + struct.pack("<I", DPC | OPC << 14 | sls << 28) + data


def m3ua_chunk(tsn, si, sls, data):
    padding = bytes(-len(data) % 4)
    parameter = struct.pack(">HHIIBBBB", 0x210, 16 + len(data), OPC, DPC, si, 2, 0, sls) + data
    message = struct.pack(">BBBBI", 1, 0, 1, 1, 8 + len(parameter + padding)) + parameter + padding
    return struct.pack(">BBHIHHI", 0, 3, 16 + len(message), tsn, 1, tsn, 3) + message


def frames_over(carrier, si, messages):
    if carrier == "mtp3":
        return LINKTYPE_MTP3, [over_mtp3(si, *message) for message in messages]
    header = struct.pack(">HHII", 2905, 2905, 1, 0)
    chunks = [m3ua_chunk(tsn, si, *message) for tsn, message in enumerate(messages)]
    if carrier == "bundled":
        return LINKTYPE_SCTP, [header + b"".join(chunks)]
    return LINKTYPE_SCTP, [header + chunk for chunk in chunks]


@pytest.fixture(scope="session")
def dissect(tmp_path_factory):
    """dissect(script, si, [(sls, data)], fields, carrier): each frame's fields that have a value.

    The carrier is "mtp3", "m3ua", or "bundled" for all the messages in one SCTP packet.
    """
    def run(script, si, messages, fields, carrier="mtp3"):
        folder = tmp_path_factory.mktemp("tshark")
        linktype, frames = frames_over(carrier, si, messages)
        capture = folder / "messages.pcap"
        header = struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, linktype)
        capture.write_bytes(header + b"".join(
            struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame for frame in frames))
        fields = [*fields, "_ws.lua.error"]
        done = subprocess.run(
            ["tshark", "-X", f"lua_script:{DISSECTORS / script}", "-r", capture, "-T", "fields",
             *(word for field in fields for word in ("-e", field))],
            env={**os.environ, "HOME": str(folder)}, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        rows = [{field: value.strip() for field, value in zip(fields, line.split("\t")) if value}
                for line in done.stdout.splitlines()]
        assert len(rows) == len(frames)
        assert not [row for row in rows if "_ws.lua.error" in row]
        return rows

    return run
