"""`sigstp sim` as a process, attached to a node of harness.node."""

import json
import signal
import subprocess

from harness.node import PEERS, SIGSTP, assert_no_sanitizer_report
from harness.sigtran import PATIENCE


def as_peer(name, *nodes):
    """The options that make it that peer of each node."""
    host, point_code, context = PEERS[name]
    return ["--point-code", point_code, "--routing-context", context, "--local", f"127.0.0.{host}",
            "--transport", nodes[0].transport,
            *(word for node in nodes for word in ("--connect", f"127.0.0.1:{node.port}"))]


class Sim:
    def __init__(self, *arguments):
        self.process = subprocess.Popen([SIGSTP, "sim", *map(str, arguments), "--json"],
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def report(self, status=0):
        """Waits for it to end by itself. A status of None allows any."""
        output, errors = self.process.communicate(timeout=3 * PATIENCE)
        assert status in (None, self.process.returncode), output + errors
        assert_no_sanitizer_report(errors)
        return json.loads(output)

    def stop(self, status=0):
        self.process.send_signal(signal.SIGTERM)
        return self.report(status)

    def close(self):
        self.process.kill()
        self.process.communicate()
