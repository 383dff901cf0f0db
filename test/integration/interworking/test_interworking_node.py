"""ISUP and TUP trunks in running nodes."""

import json
import socket

import pytest

from harness import isup, tup
from harness.isup import Neighbour, cause_in, initial_address, release
from harness.libss7 import Libss7Exchange
from harness.neighbour import ADJACENT, Neighbour as ClassicNeighbour
from harness.node import A, B, STP
from harness.sigtran import PATIENCE, wait_until
from harness.sim import as_peer
from harness.tup import TupNeighbour

FAR_NODE = 2


def add_exchange(node, isup_far=A, tup_far=B, **settings):
    trunks = {"west": {"protocol": "isup", "dpc": isup_far, "cics": "1-31", "paired_with": "east"},
              "east": {"protocol": "tup", "dpc": tup_far, "cics": "33-63"}}
    node.config["plugins"] = {
        "gateway": {"type": "exchange", "reset_on_start": False, "trunks": trunks, **settings}}


def neighbours(node):
    return Neighbour(node.asp("a"), STP), TupNeighbour(node.asp("b1"), STP)


def test_a_tup_trunk_is_reset_with_two_copies_of_the_message(any_node):
    add_exchange(any_node, reset_on_start=True)
    east = TupNeighbour(any_node.asp("b1"), STP)
    assert [east.expect(33, tup.GRS) for _ in range(2)] == [bytes([30])] * 2
    east.send(33, tup.GRA, bytes([30, 2, 0, 0, 0]))
    east.asp.sync()
    assert any_node.show("grid", "east")["states"] == ".R" + "." * 29


def test_ctl_and_the_records_know_a_call_from_tup(node):
    add_exchange(node, call_records={"file": "calls"})
    west, east = neighbours(node)
    east.send(40, tup.IAI, tup.initial_address(category=11) + bytes.fromhex("10 36 4305"))
    west.expect(8, isup.IAM)
    west.send(8, isup.CON, isup.SUBSCRIBER_FREE)
    east.expect(40, tup.ACM)
    east.expect(40, tup.ANC)
    assert node.ctl("circuit", "block", "east", "40").returncode == 0
    east.expect(40, tup.BLO)
    (row,) = node.ask("show", "circuits", "east", 40)["circuits"]
    assert (row["state"], row["direction"], row["awaiting"]) == ("answered", "incoming", "BLA")

    east.send(40, tup.CLF)
    east.expect(40, tup.RLG)
    wait_until((node.folder / "calls").read_text, "the call record")
    record = json.loads((node.folder / "calls").read_text())
    assert record.items() >= {"in_trunk": "east", "in_cic": 40, "out_cic": 8, "category": 11,
                              "called": "2079460123", "calling": "345", "calling_restricted": True,
                              "cause": 16, "released_by": "calling"}.items()


def test_a_tup_timer_is_set_in_the_file(node):
    add_exchange(node, timers={"tup": {"t2": "50ms"}})
    west, east = neighbours(node)
    west.send(5, isup.IAM, initial_address())
    east.expect(37, tup.IAM)
    east.expect(37, tup.CLF)
    assert cause_in(west.expect(5, isup.REL)) == 127


def test_the_media_controller_loops_checks_and_connects_tup_circuits(node):
    node.config["plugins"] = {"gateway": {
        "type": "exchange", "reset_on_start": False, "media": {"socket": "media"},
        "trunks": {"west": {"protocol": "tup", "dpc": A, "cics": "1-31"},
                   "east": {"protocol": "tup", "dpc": B, "cics": "33-63",
                            "continuity_check_every": 1}},
        "number_routes": [{"prefix": "207", "trunks": "east"}],
        "timers": {"tup": {"t8": "5min", "t1": "5min", "t9": "5min"}}}}
    west, east = (TupNeighbour(node.asp(name), STP) for name in ("a", "b1"))
    with socket.socket(socket.AF_UNIX) as sock, sock.makefile() as controller:
        def obey(request, ok=True, **details):
            line = json.loads(controller.readline())
            assert line.items() >= {"request": request, **details}.items()
            sock.sendall(json.dumps({"id": line["id"], "ok": ok}).encode() + b"\n")

        sock.settimeout(PATIENCE)
        sock.connect(str(node.folder / "media"))
        assert [json.loads(controller.readline())["event"] for _ in range(2)] == ["hello", "ready"]
        west.send(5, tup.IAM, tup.initial_address(check=1))
        obey("loop", trunk="west", cic=5)
        assert east.expect(33, tup.IAM) == tup.initial_address(check=1)
        obey("check_tone", ok=False, cic=33)
        obey("remove_tone", cic=33)
        east.expect(33, tup.CCF)
        east.expect(34, tup.IAM)
        obey("check_tone", cic=34)
        obey("remove_tone", cic=34)
        west.send(5, tup.COT)
        obey("remove_loop", cic=5)
        east.expect(34, tup.COT)
        obey("connect", in_cic=5, out_cic=34)
        west.send(5, tup.CLF)
        obey("disconnect", in_cic=5, out_cic=34)


def test_libss7_on_mtp2_calls_a_tup_exchange_and_is_called_by_it(node):
    add_exchange(node, isup_far=ADJACENT)
    classic = Libss7Exchange(node, far=STP).start()
    east = TupNeighbour(node.asp("b1"), STP)

    classic.iam(5, "2079460123", "345")
    sent = east.expect(37, tup.IAI)
    assert tup.called_in(sent) == "2079460123f"
    assert sent[-4:] == bytes.fromhex("10 32 4305")
    for signal, content, event in ((tup.ACM, tup.CHARGE_AND_FREE, "ACM"), (tup.ANC, b"", "ANM"),
                                   (tup.CBK, b"", "SUS"), (tup.RAN, b"", "RES")):
        east.send(37, signal, content)
        classic.expect(event, 5)
    classic.rel(5, 16)
    east.expect(37, tup.CLF)
    classic.expect("RLC", 5)

    classic.iam(6, "2079460123", "345")
    east.expect(38, tup.IAI)
    east.send(38, tup.SSB)
    east.expect(38, tup.CLF)
    assert classic.expect("REL", 6)["cause"] == "17"

    east.send(40, tup.IAI, tup.initial_address() + bytes.fromhex("10 32 4305"))
    offered = classic.expect("IAM", 8)
    assert (offered["called"].rstrip("#"), offered["calling"]) == ("2079460123", "345")
    classic.acm(8)
    east.expect(40, tup.ACM)
    classic.anm(8)
    east.expect(40, tup.ANC)
    classic.rel(8, 16)
    east.expect(40, tup.CBK)
    east.send(40, tup.CLF)
    east.expect(40, tup.RLG)


def test_tup_on_a_classic_link_keeps_the_circuit_code_in_the_label(node):
    add_exchange(node, tup_far=ADJACENT)
    classic = ClassicNeighbour(node, ["mtp2", "m2pa"]).bring_up()
    west = Neighbour(node.asp("a"), STP)
    for cic in range(1, 32):
        west.send(cic, isup.IAM, initial_address())
        (sent,) = classic.receive()
        assert (sent.si, sent.data[0] << 4 | sent.sls) == (tup.SI_TUP, cic + 32)
        assert sent.data[1:] == bytes([tup.IAM]) + tup.initial_address()
        classic.send(STP, bytes([sent.data[0], tup.ACM]) + tup.CHARGE_AND_FREE, si=tup.SI_TUP,
                     sls=sent.sls)
        west.expect(cic, isup.ACM)


@pytest.mark.parametrize("caller", ["isup", "tup"])
def test_simulated_exchanges_call_each_other_through_the_node(node, sim, caller):
    add_exchange(node)
    node.start()
    parts = {"isup": ["isup", *as_peer("a", node), "--dpc", STP, "--cics", "1-31"],
             "tup": ["tup", *as_peer("b1", node), "--dpc", STP, "--cics", "33-63"]}
    calling = parts.pop(caller)
    called = sim(*parts.popitem()[1])
    node.wait_for("trunks", "east" if caller == "isup" else "west", "available")
    report = sim(*calling, "--calls", 25, "--rate", 2000, "--hold", "0s").report()
    assert (report["completed"], called.stop()["received_answered"]) == (25, 25)


def test_the_simulated_tup_exchange_speaks_q723(node, sim):
    far = TupNeighbour(node.asp("a"), B)
    caller = sim("tup", *as_peer("b1", node), "--dpc", A, "--cics", 38, "--calls", 2,
                 "--called", "2079460123", "--calling", "345", "--hold", "1min", "--no-reset")
    for signals in ([(tup.ACM, tup.CHARGE_AND_FREE), (tup.ANN,), (tup.CBK,)], [(tup.SSB,)]):
        assert far.expect(38, tup.IAI) == tup.initial_address() + bytes.fromhex("10 32 4305")
        for signal in signals:
            far.send(38, *signal)
        far.expect(38, tup.CLF)
        far.send(38, tup.RLG)
    report = caller.report(status=1)
    assert (report["completed"], report["failures"]) == (1, {"released with SSB": 1})


def test_the_simulated_tup_exchange_rejects_with_the_signal_for_the_cause(node, sim):
    far = TupNeighbour(node.asp("a"), B)
    sim("tup", *as_peer("b1", node), "--dpc", A, "--reject", 17)
    node.wait_for("servers", "b", "active")
    far.send(5, tup.IAM, tup.initial_address())
    far.expect(5, tup.SSB)


@pytest.fixture
def two_nodes(make_node):
    """ISUP from A to the first node, TUP on to the second, and ISUP again to B."""
    near, far = make_node(), make_node(point_code=FAR_NODE)
    add_exchange(far, isup_far=B, tup_far=STP, reset_on_start=True)
    far.config["servers"]["c"]["keys"] = [{"dpc": STP}]
    add_exchange(near, tup_far=FAR_NODE, reset_on_start=True)
    near.config["peers"]["far"] = {"role": "asp", "connect": {
        "transport": "tcp", "addresses": ["127.0.0.1"], "port": far.port,
        "local_addresses": ["127.0.0.5"], "retry": {"initial": "20ms"}}}
    near.config["servers"]["far"] = {"routing_context": 3, "peers": ["far"]}
    near.config["servers"]["c"]["routing_context"] = 4
    near.config["routes"] = [{"destination": FAR_NODE, "via": ["far"]}]

    called, caller = Neighbour(far.asp("b1"), FAR_NODE), Neighbour(near.asp("a"), STP)
    for end in called, caller:
        end.expect(1, isup.GRS)
        end.send(1, isup.GRA, bytes([1, 5, 30, 0, 0, 0, 0]))
    wait_until(lambda: all(trunk["idle"] == 31 for node in (near, far)
                           for trunk in node.ask("show", "trunks")["trunks"]), "the resets to end")
    return caller, called


def test_two_nodes_keep_number_category_charge_and_cause(two_nodes):
    caller, called = two_nodes
    no_charge, charge = 1, 2
    for cic, (category, indicator) in enumerate([(10, charge), (11, no_charge), (2, charge)], 1):
        sent = initial_address(category=category)
        caller.send(cic, isup.IAM, sent)
        assert called.expect(cic, isup.IAM)[3:] == sent[3:], "from the category on"
        called.send(cic, isup.ACM, bytes([0x04 | indicator, 0x14, 0]))
        assert caller.expect(cic, isup.ACM)[0] == 0x04 | indicator
        called.send(cic, isup.ANM, isup.NO_OPTIONS)
        assert caller.expect(cic, isup.ANM)[:4] == bytes([1, 0x11, 2, 0x04 | indicator])
        caller.send(cic, isup.REL, release())
        caller.expect(cic, isup.RLC)
        assert cause_in(called.expect(cic, isup.REL)) == 16

    for cic, cause in enumerate([1, 4, 17, 27, 28, 31, 34, 42, 65, 88], 10):
        caller.send(cic, isup.IAM, initial_address())
        called.expect(cic, isup.IAM)
        called.send(cic, isup.REL, release(cause))
        called.expect(cic, isup.RLC)
        assert cause_in(caller.expect(cic, isup.REL)) == cause


def test_two_nodes_keep_a_long_number_and_a_restricted_caller(two_nodes):
    caller, called = two_nodes
    restricted = bytes.fromhex("0a 04 8317 4305 00")
    sent = bytearray(initial_address("1234567890123456789f"))
    sent[6] = len(sent) - 6
    caller.send(5, isup.IAM, bytes(sent) + restricted)
    assert called.expect(5, isup.IAM)[7:] == bytes.fromhex("0a 8310 2143658709214305") + restricted
    assert called.expect(5, isup.SAM)[2:] == bytes.fromhex("04 80 76980f")
