"""Figures A.1 to A.7 of Q.768, end to end: two exchanges, a node beside each, and two SCMs.

Each SCM is a node of its own, and what it hears is read from its modem controller's socket. One
is reached over M3UA and the other over a Q.710 link.
"""

import json
import socket

import pytest

from harness.isup import (ACM, ANM, CGB, COT, IAM, NO_OPTIONS, REL, RLC, SUBSCRIBER_FREE,
                          Neighbour, cause_in, initial_address, release)
from harness.node import A, B
from harness.sigtran import PATIENCE, wait_until

SCM_A, SCM_B = 201, 202
DATA_CALL = initial_address(medium=2)


class Controller:
    def __init__(self, manager):
        self.sock = socket.socket(socket.AF_UNIX)
        manager.sockets.append(self.sock)
        self.sock.settimeout(PATIENCE)
        self.sock.connect(str(manager.folder / "modems"))
        self.lines = self.sock.makefile()
        self.active = list(iter(self.read, {"event": "ready"}))[1:]

    def read(self):
        return json.loads(self.lines.readline())

    def say(self, **line):
        self.sock.sendall(json.dumps(line).encode() + b"\n")

    def expect(self, **fields):
        line = self.read()
        assert fields.items() <= line.items(), line
        return line

    def decide(self, result="granted", **fields):
        self.say(id=self.expect(request="setup", **fields)["id"], result=result)


def dial(node, name, to, host):
    node.config["peers"][name] = {"role": "ipsp", "connect": {
        "transport": "tcp", "addresses": ["127.0.0.1"], "port": to.port, "local_addresses": [host],
        "retry": {"initial": "20ms"}}}
    to.config["peers"][name] = {"role": "ipsp", "listener": "main", "addresses": [host]}
    for end in (node, to):
        end.config["servers"][name] = {"peers": [name]}


class End:
    """An exchange with its node and its SCM."""

    def __init__(self, make_node, peer, isc, remote, scm):
        self.peer, self.isc, self.remote, self.scm = peer, isc, remote, scm
        self.node, self.manager = make_node(point_code=scm - 100 + 1000), make_node(point_code=scm)
        circuits = [{"remote_isc": remote, "cics": "1-31"}]
        self.node.config["servers"] = {peer[0]: self.node.config["servers"][peer[0]]}
        self.node.config["plugins"] = {"uplink": {
            "type": "satellite", "role": "isc", "isc": isc, "scm": scm, "circuits": circuits,
            "timers": {"t1": "1min"}}}
        self.node.config["routes"] = [{"destination": remote, "via": ["ocean"]}]
        self.manager.config["servers"] = {}
        self.manager.config["plugins"] = {"pool": {
            "type": "satellite", "role": "scm", "isc": isc, "channels": 8, "circuits": circuits,
            "controller": {"socket": "modems", "timeout": "1min"}}}

    def reach_scm_over_m3ua(self):
        dial(self.node, "earth", self.manager, "127.0.0.20")
        self.node.config["routes"].append({"destination": self.scm, "via": ["earth"]})
        self.manager.config["routes"] = [{"destination": self.isc, "via": ["earth"]}]

    def reach_scm_over_a_q710_link(self):
        path = str(self.manager.folder / "link")
        for node, adjacent, mode in ((self.node, self.scm, "connect"),
                                     (self.manager, self.isc, "listen")):
            node.config["linksets"] = {"earth": {"adjacent": adjacent, "profile": "q710", "links": [
                {"slc": 0, "mtp2": {"socket": path, "mode": mode}}]}}
        self.node.config["linksets"]["earth"]["local_point_code"] = self.isc

    def start(self):
        self.manager.start()
        self.modems = Controller(self.manager)
        self.exchange = Neighbour(self.node.asp(self.peer), self.remote)

    def await_routes(self):
        for node, dpc in ((self.node, self.remote), (self.node, self.scm),
                          (self.manager, self.isc)):
            wait_until(lambda: node.ask("route", "explain", f"dpc={dpc}")["to"], f"a way to {dpc}")

    def channels(self):
        return self.manager.ask("show", "satellite")["satellite"][0]["channels_in_use"]


@pytest.fixture
def ends(make_node):
    west, east = End(make_node, "a", A, B, SCM_A), End(make_node, "b1", B, A, SCM_B)
    dial(west.node, "ocean", east.node, "127.0.0.21")
    west.reach_scm_over_m3ua()
    east.reach_scm_over_a_q710_link()
    for step in (End.start, End.await_routes):
        step(east), step(west)
    return west, east


def passes(sender, receiver, cic, kind, content):
    sender.exchange.send(cic, kind, content)
    assert receiver.exchange.expect(cic, kind) == content


def set_up(caller, called, cic, iam=DATA_CALL, **setup):
    caller.exchange.send(cic, IAM, iam)
    caller.modems.decide(isc=caller.isc, remote_isc=called.isc, cic=cic, **setup)
    assert called.exchange.expect(cic, IAM) == iam


def clear(caller, called, cic, by):
    other = called if by is caller else caller
    passes(by, other, cic, REL, release())
    passes(other, by, cic, RLC, NO_OPTIONS)
    caller.modems.expect(event="release", direction="outgoing", cic=cic)
    called.modems.expect(event="release", direction="incoming", cic=cic)
    assert (caller.channels(), called.channels()) == (0, 0)


def test_a1_set_up(ends):
    for caller, called, cic in (*ends, 4), (*reversed(ends), 5):
        caller.exchange.send(cic, IAM, DATA_CALL)
        request = caller.modems.expect(request="setup", tmr=2, channels=1)
        assert not called.exchange.asp.received()
        caller.modems.say(id=request["id"], result="granted")
        called.exchange.expect(cic, IAM)
        passes(called, caller, cic, ACM, SUBSCRIBER_FREE)
        passes(called, caller, cic, ANM, NO_OPTIONS)
    assert [end.channels() for end in ends] == [1, 1]


def test_a2_update(ends):
    west, east = ends
    set_up(west, east, 1, initial_address(medium=8), channels=6)
    passes(east, west, 1, ACM, bytes.fromhex("1614 01 350103 00"))
    passes(east, west, 1, ANM, bytes.fromhex("01 0308 7c028890 7d029184 00"))
    for end, direction in ((west, "outgoing"), (east, "incoming")):
        end.modems.expect(event="update", direction=direction, tmu=3)
        end.modems.expect(event="update", llc=["8890"], hlc=["9184"])
    assert west.channels() == 1


def test_a3_release_by_the_caller(ends):
    west, east = ends
    set_up(west, east, 4)
    clear(west, east, 4, by=west)


def test_a4_release_by_the_called_party(ends):
    west, east = ends
    set_up(east, west, 4)
    passes(west, east, 4, ANM, NO_OPTIONS)
    clear(east, west, 4, by=west)


def test_a5_refusal_and_a_repeat_attempt(ends):
    west, east = ends
    west.exchange.send(4, IAM, DATA_CALL)
    west.modems.decide("no-capacity")
    assert cause_in(west.exchange.expect(4, REL)) == 34
    west.exchange.send(4, RLC, NO_OPTIONS)
    set_up(west, east, 6)
    assert west.node.ask("show", "satellite")["satellite"][0]["refused"] == 1


def test_a6_dual_seizure(ends):
    """East, the higher point code, controls circuit 4."""
    west, east = ends
    for end in ends:
        end.exchange.send(4, IAM, DATA_CALL)
    requests = [end.modems.expect(request="setup") for end in ends]
    for end, other, request in zip(ends, reversed(ends), requests):
        end.modems.say(id=request["id"], result="granted")
        other.exchange.expect(4, IAM)
    west.modems.expect(event="release", direction="outgoing", cic=4)
    set_up(west, east, 5)
    passes(west, east, 4, ANM, NO_OPTIONS)
    assert [end.channels() for end in ends] == [1, 1]


def test_a7_continuity_check(ends):
    west, east = ends
    set_up(west, east, 4, initial_address(medium=2, connection=4), continuity_check=1)
    passes(west, east, 4, COT, b"\1")
    for end in ends:
        end.modems.expect(event="update", continuity_check=1)


def test_the_controller_gives_orders_and_catches_up_when_it_returns(ends):
    west, east = ends
    for cic in (4, 6):
        set_up(west, east, cic)
    west.exchange.send(8, IAM, DATA_CALL)
    west.modems.expect(request="setup")
    west.modems = Controller(west.manager)
    assert [line["cic"] for line in west.modems.active] == [4, 6]
    west.exchange.expect(8, REL)

    for faulty in ({}, {"id": 1, "result": "yes"}, {"order": "release", "cic": 4}):
        west.modems.say(**faulty)
        west.modems.expect(event="error")
    west.modems.say(order="release", isc=A, remote_isc=B, cic=4)
    assert [cause_in(end.exchange.expect(4, REL)) for end in ends] == [41, 41]
    west.modems.say(order="out-of-service", isc=A, remote_isc=B, cic=6, last_cic=7)
    for end in ends:
        assert end.exchange.expect(6, CGB) == bytes.fromhex("01 01 02 01 03")
    assert west.channels() == 0
