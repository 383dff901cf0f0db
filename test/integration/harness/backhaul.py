"""Both sides of a node that is an M2UA gateway: a controller (RFC 3331), and an MTP2 far end."""

import select
import socket
import threading
import time
from contextlib import contextmanager
from enum import IntEnum

from harness.m3ua import Peer
from harness.node import free_port
from harness.sigtran import PATIENCE, frame, open_socket, parameters, wait_until

(DATA, ESTABLISH, ESTABLISHED, RELEASE, RELEASE_CONFIRM, RELEASED, STATE_REQUEST, STATE_CONFIRM,
 STATE_INDICATION, RETRIEVE, RETRIEVE_CONFIRM, RETRIEVED, RETRIEVAL_COMPLETE, CONGESTION,
 DATA_ACK) = ((6, n) for n in range(1, 16))
INTERFACE, INTERFACE_TEXT, INTERFACE_RANGE, CORRELATION = 0x01, 0x03, 0x08, 0x13
(PROTOCOL_DATA, _, STATE, EVENT, CONGESTION_STATUS, DISCARD_STATUS, ACTION, SEQUENCE,
 RESULT) = range(0x300, 0x309)

State = IntEnum("State", "LPO_SET LPO_CLEAR EMERGENCY NO_EMERGENCY FLUSH CONTINUE CLEAR_RTB AUDIT "
                "CONGESTION_CLEAR CONGESTION_ACCEPT CONGESTION_DISCARD", start=0)
SIO, SIN, SIE, SIOS, SIPO, SIB = range(6)

# Short where a test waits for them, and long where a loaded machine might let them expire.
TIMERS = {"t3": "60s", "t4n": "50ms", "t4e": "20ms", "t6": "60s", "t7": "60s"}


def numbered(number, length=12):
    """An SIO with a spare service indicator, a label, and the number."""
    return (bytes.fromhex("8f02400000") + number.to_bytes(4, "big")).ljust(length, b"\xff")


def offer(node, interface, recovery_timeout="60s", **mtp2):
    """Adds link `l<interface>` for the peers mgc1 and mgc2."""
    config = node.config
    if "backhaul" not in config:
        config["listeners"]["m2ua"] = node.listener(free_port(), protocol="m2ua")
        for number in (1, 2):
            config["peers"][f"mgc{number}"] = {"listener": "m2ua",
                                               "addresses": [f"127.0.0.3{number}"]}
    config.setdefault("backhaul", {})[f"l{interface}"] = {
        "interface_id": interface, "peers": ["mgc1", "mgc2"], "recovery_timeout": recovery_timeout,
        "mtp2": {"timers": dict(TIMERS), **mtp2}}


class Controller(Peer):
    ppid = 2

    def __init__(self, node, number=1):
        if not node.process:
            node.start()
        sock = open_socket(node.transport, f"127.0.0.3{number}")
        node.sockets.append(sock)
        sock.connect(("127.0.0.1", node.config["listeners"]["m2ua"]["port"]))
        super().__init__(sock, None, None)

    def request(self, kind, interface, *pairs):
        self.send(kind, (INTERFACE, interface), *pairs, stream=1)

    def about(self, kind, interface, where=lambda message: True):
        return self.expect(kind, lambda m: m.number(INTERFACE) == interface and where(m))

    def set_state(self, interface, state):
        self.request(STATE_REQUEST, interface, (STATE, state))
        self.about(STATE_CONFIRM, interface, lambda message: message.number(STATE) == state)

    def establish(self, *interfaces):
        for interface in interfaces:
            self.request(ESTABLISH, interface)
        for interface in interfaces:
            self.about(ESTABLISHED, interface)

    def send_msus(self, interface, messages):
        for message in messages:
            self.write(frame(DATA, parameters((INTERFACE, interface), (PROTOCOL_DATA, message))), 1)

    def msus(self, interface, count):
        return [self.about(DATA, interface).value(PROTOCOL_DATA) for _ in range(count)]


def assert_carries_both_ways(controller, first, second, messages):
    """For two of a node's links that are wired to each other."""
    controller.send_msus(first, messages)
    controller.send_msus(second, messages[::-1])
    assert controller.msus(second, len(messages)) == messages
    assert controller.msus(first, len(messages)) == messages[::-1]


def cost_of(node, seconds):
    """The node's share of a processor, and its wake-ups a second, over that time."""
    def totals():
        with open(f"/proc/{node.process.pid}/schedstat") as file:
            on_cpu_ns, _, wake_ups = map(int, file.read().split())
        return on_cpu_ns / 1e9, wake_ups, time.monotonic()

    before = totals()
    time.sleep(seconds)
    on_cpu, wake_ups, elapsed = (now - then for now, then in zip(totals(), before))
    return on_cpu / elapsed, wake_ups / elapsed


class FarEnd:
    """Basic error correction on a packet socket. It sends only changes, unless it is flooding."""

    def __init__(self, sock):
        self.sock, self.fsn, self.bsn = sock, 127, 127
        self.accepting, self.accepted, self.units = True, [], []
        sock.settimeout(PATIENCE)

    @classmethod
    def connect(cls, node, path):
        sock = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        node.sockets.append(sock)
        sock.connect(str(node.folder / path))
        return cls(sock)

    def unit(self, body=b"", fib=1):
        header = bytes([0x80 | self.bsn, fib << 7 | self.fsn, min(len(body), 63)])
        self.sock.send(header + body + b"\xde\xad")

    def status(self, status):
        self.unit(bytes([status]))

    def msu(self, message):
        self.fsn = (self.fsn + 1) % 128
        self.unit(message)

    def read(self):
        while select.select([self.sock], [], [], 0)[0] and (packet := self.sock.recv(512)):
            self.units.append(unit := packet[:-2])
            if len(unit) > 5 and self.accepting and unit[1] & 127 == (self.bsn + 1) % 128:
                self.bsn = unit[1] & 127
                self.accepted.append(unit[3:])
                self.unit()

    def until(self, condition, what="the far end"):
        return wait_until(lambda: self.read() or condition(), what)

    def sees(self, status):
        """Waits for that status, or for fill-in if it is None, and forgets all before."""
        body = b"" if status is None else bytes([status])
        self.until(lambda: any(unit[3:] == body for unit in self.units), f"status {status}")
        self.units.clear()

    def align(self, controller, interface):
        self.fsn = self.bsn = 127
        self.status(SIOS)
        self.sees(SIOS)
        controller.request(ESTABLISH, interface)
        self.sees(SIO)
        self.status(SIN)
        self.sees(None)
        self.unit()
        controller.about(ESTABLISHED, interface)
        return self

    @contextmanager
    def flooding(self, gap=0.00075):
        """Sends fill-in, by default as fast as 64 kbit/s would, and reads what comes."""
        def flood():
            while not done.wait(gap):
                self.unit()
                self.read()

        done, thread = threading.Event(), threading.Thread(target=flood)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
