"""Puts a child process's turn on the processor in a known order with a test's steps."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

from harness.sigtran import wait_until


@contextmanager
def suspended(process):
    process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(process.pid, os.WUNTRACED)
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def await_sleep(process):
    """Until it waits for input, and so has read all that it was sent."""
    stat = Path(f"/proc/{process.pid}/stat")
    wait_until(lambda: stat.read_text().rpartition(")")[2].split()[0] == "S", "it to sleep")
