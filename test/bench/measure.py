"""Starts a target, puts bench-load on it, and gathers the figures of several rounds."""

import contextlib
import json
import os
import socket
import statistics
import subprocess
import tempfile
from pathlib import Path

from targets import PROGRAMS


class Failure(Exception):
    """A run lost, repeated or reordered a message, or could not be made."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def on_core(index):
    """Keeps the target and its load apart, so that the scheduler's choices do not blur a ratio."""
    cores = sorted(os.sched_getaffinity(0))
    return lambda: os.sched_setaffinity(0, {cores[index % len(cores)]})


@contextlib.contextmanager
def running(target):
    """Yields the process and its port. A failure gets the end of the target's log."""
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        with open(folder / "log", "w") as log:
            process = subprocess.Popen(target.command(folder, port), stdout=log, stderr=log,
                                       preexec_fn=on_core(-1))
        try:
            yield process, port
        except Failure as failure:
            said = (folder / "log").read_text()[-2000:]
            raise Failure(f"{failure}\nThe target's log ends:\n{said}") from None
        finally:
            process.kill()
            process.wait()


def peak_megabytes(process):
    for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024 / 1e6
    raise Failure("the target has stopped")


def cpu_seconds(process):
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def put_load(process, port, options):
    command = [f"{PROGRAMS}/bench-load"]
    for name, value in {"port": port, "pid": process.pid, **options}.items():
        command += ["--" + name.replace("_", "-")] + ([] if value is True else [str(value)])
    load = subprocess.run(command, capture_output=True, text=True, preexec_fn=on_core(0))
    if load.returncode:
        raise Failure(load.stderr[-2000:].strip() or f"bench-load ended with {load.returncode}")
    return json.loads(load.stdout)


def run_once(target, seconds):
    with running(target) as (process, port):
        figures = put_load(process, port, {"duration": f"{seconds * 1000:.0f}ms", **target.load})
        if not target.load.get("bare"):
            figures["megabytes"] = peak_megabytes(process)
        return figures


class Rounds:
    """Each round takes every target in turn, so that a drift in the machine's speed hits all."""

    def __init__(self, options, **targets):
        self.rounds = [
            {name: run_once(target, options.seconds) for name, target in targets.items()}
            for _ in range(options.rounds)]

    def median(self, name, figure="cpu_ns"):
        return statistics.median(taken[name][figure] for taken in self.rounds)

    def ratios(self, name, other, figure="cpu_ns"):
        return [taken[name][figure] / taken[other][figure] for taken in self.rounds]
