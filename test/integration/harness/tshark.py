"""tshark, which judges what we write and what we read."""

import os
import subprocess
import tempfile
from pathlib import Path


def output(capture, *options):
    """For a capture's path or its octets. The user's own preferences and plugins are left out."""
    with tempfile.TemporaryDirectory(prefix="sigstp-") as home:
        if isinstance(capture, bytes):
            Path(home, "capture").write_bytes(capture)
            capture = Path(home, "capture")
        done = subprocess.run(["tshark", "-n", "-r", capture, *options], capture_output=True,
                              text=True, timeout=300, env={**os.environ, "HOME": home})
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(capture, fields, *options):
    """A tuple of the fields' texts for each frame."""
    lines = output(capture, *options, "-Tfields", *(f"-e{field}" for field in fields)).splitlines()
    return [tuple(line.split("\t")) for line in lines]


def numbers(capture, fields, *options):
    """A tuple of numbers for each occurrence of the fields, which must occur together."""
    return [tuple(int(value, 0) for value in values)
            for row in rows(capture, fields, *options)
            for values in zip(*(column.split(",") for column in row)) if all(values)]
