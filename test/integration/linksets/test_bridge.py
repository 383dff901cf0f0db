"""What crosses between a link set and M3UA: traffic, route state, congestion."""

import json

import pytest

from harness import tshark
from harness.m3ua import DATA, DAUD, DAVA, DRST, DUNA, DUPU, SCON, Tag, number_of, numbered
from harness.neighbour import (ADJACENT, BEYOND, RST, TFA, TFC, TFP, TFR, UPU, Neighbour, about,
                               parse)
from harness.node import STP, A, B, sigstp
from harness.packets import Msu

FAR = 900


@pytest.mark.parametrize("kind", ["mtp2", "m2pa"])
def test_msus_cross_untouched_both_ways(any_node, neighbour, kind):
    far = neighbour(any_node, kind).bring_up()
    a = any_node.asp("a")
    longest = bytes(range(256)) + bytes(12)
    a.transfer(BEYOND, longest, si=3, sls=13, mp=2)
    assert far.receive() == [Msu(A, BEYOND, longest, si=3, sls=13, mp=2)]
    far.send(A, longest, opc=BEYOND, si=3, sls=7, mp=1)
    assert a.receive() == (BEYOND, A, 3, 2, 1, 7, longest)


def test_an_msu_too_long_for_the_link_is_counted_and_not_cut(node, neighbour):
    far = neighbour(node, "mtp2").bring_up()
    a = node.asp("a")
    a.transfer(BEYOND, bytes(269), si=3)
    a.transfer(BEYOND, b"next", si=3)
    assert far.receive()[0].data == b"next"
    assert node.discarded("too_long") == 1


def test_the_neighbours_route_state_reaches_the_softswitch(node, neighbour):
    far = neighbour(node, "m2pa")
    a = node.asp("a")
    a.send(DAUD, (Tag.AFFECTED, BEYOND))
    a.told(DUNA, BEYOND)
    far.bring_up()
    a.told(DAVA, BEYOND)
    for dpc in (STP, A):
        for heading, notice in ((TFP, DUNA), (TFR, DRST), (TFA, DAVA)):
            a.forget()
            far.manage(about(heading, BEYOND), dpc=dpc)
            a.told(notice, BEYOND)
    a.forget()
    far.cut(0)
    a.told(DUNA, ADJACENT)
    assert not a.received()


def test_tfc_and_upu_for_a_softswitch_reach_only_it_as_scon_and_dupu(node, neighbour):
    far = neighbour(node, "m2pa").bring_up()
    a, b = node.asp("a"), node.asp("b1")
    far.manage(about(TFC, BEYOND), dpc=A)
    a.told(SCON, BEYOND)
    far.manage(about(UPU, BEYOND, b"\x15"), dpc=A, opc=BEYOND)
    assert a.told(DUPU, BEYOND).number(Tag.USER_CAUSE) == 1 << 16 | 5
    assert not a.received() and not b.was_told(SCON, BEYOND) and not b.was_told(DUPU, BEYOND)


def test_a_softswitchs_state_reaches_the_neighbour(node, neighbour):
    node.config["servers"]["b"]["recovery_timeout"] = "10ms"
    far = neighbour(node, "mtp2").bring_up()
    far.expect(about(TFP, B))
    far.send(B, numbered(1))
    far.expect(about(TFP, B))
    b = node.asp("b1")
    far.expect(about(TFA, B))
    far.manage(about(RST, B))
    far.expect(about(TFA, B))
    far.send(B, numbered(2), opc=BEYOND)
    assert number_of(b.receive()) == 2
    b.send(SCON, (Tag.AFFECTED, B))
    assert far.expect(about(TFC, B)).dpc == BEYOND
    b.abort()
    far.expect(about(TFP, B))


def test_a_gateways_reports_reach_the_neighbour(node, neighbour):
    far = neighbour(node, "m2pa")
    accept = node.dial_out("upstream", role="asp")
    node.config["servers"]["transit"] = {"routing_context": 7, "peers": ["upstream"]}
    node.config["routes"].append({"destination": "default", "via": ["transit"]})
    gateway = accept(FAR, 7).serve()
    far.bring_up()
    for notice, heading in ((DUNA, TFP), (DRST, TFR), (DAVA, TFA)):
        gateway.send(notice, (Tag.AFFECTED, FAR))
        far.expect(about(heading, FAR))
    far.send(FAR, numbered(1), opc=BEYOND)
    gateway.expect(DATA)
    gateway.send(DUPU, (Tag.AFFECTED, FAR), (Tag.USER_CAUSE, 2 << 16 | 5))
    assert far.expect(about(UPU, FAR, b"\x25")).dpc == BEYOND


def test_a_fast_sender_into_a_slow_link_gets_scon_and_a_bounded_queue(node, neighbour):
    far = neighbour(node, "mtp2")
    far.settings["links"][0]["mtp2"]["queue"] = {"limit": 4096, "onset": 50, "abatement": 25}
    far.bring_up()
    a, count = node.asp("a"), 3000
    a.write(b"".join(a.data(BEYOND, numbered(n)) for n in range(count)))
    a.told(SCON, BEYOND)
    a.sync()
    assert far.status(0)["queue_bytes"] <= 4096
    discarded = node.discarded("queue_full")
    assert discarded > 0
    numbers = [number_of(msu) for msu in far.receive(count - discarded)]
    assert numbers == sorted(set(numbers))


def test_a_softswitch_that_stops_reading_draws_tfc(node, neighbour):
    far = neighbour(node, "m2pa")
    node.config["peers"]["a"]["queue"] = {"limit": "64KiB"}
    far.bring_up()
    node.asp("a", receive_buffer=4096)
    for _ in range(200):
        for _ in range(200):
            far.send(A, bytes(260), si=3, opc=BEYOND)
        if any(msu.data == about(TFC, A) for msu in far.sync().inbox):
            break
    assert far.expect(about(TFC, A)).dpc == BEYOND


def test_another_networks_msus_are_discarded(node, neighbour):
    far = neighbour(node, "m2pa").bring_up()
    a = node.asp("a")
    far.send(A, numbered(1), ni=0)
    far.send(A, numbered(2))
    assert number_of(a.receive()) == 2
    assert node.counter("linkset", "pstn", "messages_discarded",
                        reason="wrong_network_indicator") == 1


def test_a_q710_neighbour_takes_the_node_for_the_softswitch(node, neighbour):
    far = neighbour(node, "mtp2", profile="q710", local_point_code=A)
    a = node.asp("a")
    far.connect(0)
    a.told(DAVA, ADJACENT)
    a.transfer(ADJACENT, b"\1\0\1", si=10)
    far.receive()
    far.send(A, b"\1\0\2", si=10)
    assert a.receive().data == b"\1\0\2"
    assert {(msu.si, msu.opc) for msu in far.sync().inbox} == {(1, A)}


def captured_msus(path):
    """Every MSU, as tshark finds it."""
    packets = json.loads(tshark.output(path, "-Y", "isup", "-T", "jsonraw", "-j", "none"))
    return [bytes.fromhex(layers["mtp3_raw"][0] + layers["isup_raw"][0])
            for layers in (packet["_source"]["layers"] for packet in packets)]


def test_a_real_capture_crosses_an_mtp2_link_to_m3ua_whole(node, captures):
    path = captures / "ws-isup_load_generator.pcap"
    msus = [parse(octets) for octets in captured_msus(path)]
    assert len(msus) == len(sigstp("decode", path).stdout.splitlines()) > 1000
    node.config["networks"]["home"] = {"point_code": 9000, "indicator": [
        "international", "international-spare", "national", "national-spare"][msus[0].ni]}
    node.config["servers"]["a"]["keys"] = [{"dpc": dpc} for dpc in {msu.dpc for msu in msus}]
    far = Neighbour(node, ["mtp2"], ni=msus[0].ni).bring_up()
    a = node.asp("a")
    for msu in msus:
        far.send(msu.dpc, msu.data, opc=msu.opc, si=msu.si, sls=msu.sls, mp=msu.mp)
    assert [Msu(**msu._asdict()) for msu in a.receive_many(len(msus))] == msus
