"""The node as an ASP and as an IPSP (RFC 4666 4.3.4, 4.5.2, 5.6)."""

import pytest

from harness.m3ua import (ACTIVE, ACTIVE_ACK, DATA, DAUD, DAVA, DOWN_ACK, DRST, DUNA, ERR, INACTIVE,
                          INACTIVE_ACK, NTFY, OVERRIDE, SCON, UP, UP_ACK, Error, Status, Tag,
                          numbered)
from harness.node import A, B

FAR = 900


def upstream(node, name="up", server=None, **peer):
    accept = node.dial_out(name, **{"role": "asp", **peer})
    node.config["servers"][name] = {"routing_context": 7, "peers": [name], **(server or {})}
    node.config.setdefault("routes", []).append({"destination": FAR, "via": [name]})
    return lambda: accept(FAR, 7)


def traffic_passes(node, far):
    a = node.asp("a")
    a.transfer(FAR, numbered(1))
    far.transfer(A, numbered(2))
    return (far.receive().data, a.receive().data) == (numbered(1), numbered(2))


def test_it_comes_up_without_any_notify(any_node):
    sg = upstream(any_node, asp_id=12)()
    assert sg.expect(UP).number(Tag.ASP_ID) == 12
    sg.send(UP_ACK)
    request = sg.expect(ACTIVE)
    assert (request.number(Tag.MODE), request.numbers(Tag.CONTEXT)) == (OVERRIDE, [7])
    sg.send(ACTIVE_ACK)
    assert traffic_passes(any_node, sg.sync())


def test_an_sg_may_name_the_context_that_we_left_out(node):
    accept = upstream(node)
    del node.config["servers"]["up"]["routing_context"]
    sg = accept().serve()
    assert traffic_passes(node, sg)
    c = node.asp("c").forget()
    sg.send(DUNA, *sg.contexts, (Tag.AFFECTED, FAR))
    c.told(DUNA, FAR)


def test_t_ack_repeats_each_request_until_it_is_answered(node):
    sg = upstream(node, ack_timeout="30ms")()
    for request, answer in ((UP, UP_ACK), (ACTIVE, ACTIVE_ACK)):
        sg.expect(request)
        sg.send(ERR, (Tag.ERROR, Error.BLOCKED))
        sg.expect(request)
        sg.send(answer)
    node.wait_for("peers", "up", "active")
    assert node.counter("peer", "up", "ack_timeouts") >= 2


def test_data_may_overtake_the_acknowledgement(node):
    sg = upstream(node)()
    a = node.asp("a")
    sg.expect(UP)
    sg.transfer(A, numbered(1))
    sg.send(UP_ACK)
    sg.expect(ACTIVE)
    sg.transfer(A, numbered(2))
    assert a.receive().data == numbered(2) and not sg.sync().take(ERR)


def test_it_reconnects_and_delivers_what_waited(node):
    accept = upstream(node, server={"recovery_timeout": "1min"})
    accept().serve().abort()
    node.wait_for("servers", "up", "pending")
    node.asp("a").transfer(FAR, numbered(1))
    assert accept().serve().receive().data == numbered(1)


@pytest.mark.parametrize("unasked, request_again", [(INACTIVE_ACK, ACTIVE), (DOWN_ACK, UP),
                                                    (UP_ACK, ACTIVE)])
def test_it_returns_after_an_acknowledgement_that_it_did_not_ask_for(node, unasked, request_again):
    sg = upstream(node, server={"recovery_timeout": "1min"})().serve()
    sg.send(unasked)
    sg.expect(request_again)
    assert node.show("servers", "up")["state"] == "pending"


def test_it_stands_by_when_displaced_until_it_is_needed(node):
    sg = upstream(node, ack_timeout="1min")().serve()
    sg.send(NTFY, (Tag.STATUS, Status.ALTERNATE), (Tag.CONTEXT, 7))
    assert not sg.sync().take(ACTIVE) and node.show("peers", "up")["state"] == "inactive"
    sg.send(NTFY, (Tag.STATUS, Status.AS_PENDING))
    sg.expect(ACTIVE)


def test_a_standby_waits_to_be_needed(node):
    sg = upstream(node, server={"standby": True})()
    sg.expect(UP)
    sg.send(UP_ACK)
    sg.send(NTFY, (Tag.STATUS, Status.AS_ACTIVE))
    assert not sg.sync().take(ACTIVE)
    sg.send(NTFY, (Tag.STATUS, Status.INSUFFICIENT))
    sg.expect(ACTIVE)


def test_blocking_withdraws_it(node):
    sg = upstream(node)().serve()
    node.ask("peer", "block", "up")
    sg.send(INACTIVE_ACK, *sg.expect(INACTIVE).parameters)
    assert not sg.sync().take(ACTIVE)
    node.ask("peer", "unblock", "up")
    sg.expect(ACTIVE)


def test_early_duna_is_obeyed_and_audited_until_dava(node):
    sg = upstream(node, audit_interval="30ms")()
    sg.send(DUNA, (Tag.AFFECTED, FAR))
    sg.serve()
    a = node.asp("a")
    a.told(DUNA, FAR)
    for _ in range(3):
        sg.told(DAUD, FAR)
    sg.send(DAVA, (Tag.AFFECTED, FAR))
    a.told(DAVA, FAR)
    assert not sg.take(ERR)


def test_duna_applies_to_a_key_too(node):
    sg = upstream(node, server={"keys": [{"dpc": 901}]})().serve()
    a = node.asp("a").forget()
    sg.send(DUNA, (Tag.AFFECTED, 901))
    a.told(DUNA, 901)
    a.transfer(901, numbered(1))
    a.sync()
    assert not sg.received()


@pytest.mark.parametrize("kind", [DUNA, DRST])
def test_traffic_moves_to_the_other_sg(node, kind):
    accepts = [upstream(node, name) for name in ("one", "two")]
    one, two = (accept().serve() for accept in accepts)
    a = node.asp("a").forget()
    one.send(kind, (Tag.AFFECTED, FAR))
    one.sync()
    for sls in range(16):
        a.transfer(FAR, numbered(sls), sls=sls)
    assert len(two.receive_many(16)) == 16 and not a.was_told(kind, FAR)


def test_it_reports_congestion_to_its_sg_and_nothing_else(node):
    sg = upstream(node)().serve()
    b = node.asp("b1")
    b.send(SCON, (Tag.AFFECTED, B))
    b.sync()
    sg.transfer(555, numbered(1))
    sg.transfer(B, numbered(1))
    assert sg.told(SCON, B).number(Tag.CONCERNED) == FAR
    assert not sg.sync().take(DUNA) and not sg.take(DAVA)


def test_single_exchange_begun_by_us(node):
    assert traffic_passes(node, upstream(node, role="ipsp")().serve())


def test_single_exchange_begun_by_the_peer(node):
    node.config["peers"]["c"]["role"] = "ipsp"
    node.config["servers"]["c"]["keys"] = [{"dpc": FAR}]
    far = node.asp("c")
    assert traffic_passes(node, far) and not far.take(UP) and not far.take(ACTIVE)


def test_single_exchange_may_be_ended_by_either(node):
    far = upstream(node, role="ipsp")().serve().deactivate()
    assert not far.sync().take(ACTIVE) and node.show("peers", "up")["state"] == "inactive"
    assert traffic_passes(node, far.activate())


def test_double_exchange_opens_each_direction_by_itself(node):
    far = upstream(node, role="ipsp", exchange="double", server={"local_routing_context": 8})()
    a = node.asp("a").forget()
    far.expect(UP)
    far.send(UP_ACK)
    assert far.expect(ACTIVE).numbers(Tag.CONTEXT) == [8]
    far.send(ACTIVE_ACK, (Tag.CONTEXT, 8))
    far.context = 8
    far.transfer(A, numbered(1))
    assert a.receive().data == numbered(1)
    a.transfer(FAR, numbered(2))
    a.told(DUNA, FAR)

    far.up().ask(ACTIVE, ACTIVE_ACK, (Tag.CONTEXT, 7))
    a.transfer(FAR, numbered(3))
    assert far.expect(DATA).numbers(Tag.CONTEXT) == [7]


@pytest.mark.parametrize("roles", [("asp", "sg"), ("ipsp", "ipsp"), ("double", "double")])
def test_two_nodes_meet_in_each_pair_of_roles(make_node, roles):
    near, far = make_node(), make_node(point_code=2)
    settings = [{"role": "ipsp", "exchange": "double"} if role == "double" else {"role": role}
                for role in roles]
    near.config["peers"]["c"] = {**settings[0], "connect": {
        "transport": "tcp", "addresses": ["127.0.0.1"], "port": far.port,
        "local_addresses": ["127.0.0.5"]}}
    far.config["peers"]["c"].update(settings[1])
    del near.config["servers"]["b"], far.config["servers"]["a"]
    near.config["routes"] = [{"destination": "default", "via": ["c"]}]
    far.config["routes"] = [{"destination": A, "via": ["c"]}]
    b, a = far.asp("b1"), near.asp("a")
    for node in (near, far):
        node.wait_for("servers", "c", "active")
    a.transfer(B, numbered(1))
    assert b.receive().data == numbered(1)
    b.transfer(A, numbered(2))
    assert a.receive().data == numbered(2)
    assert [node.counter("peer", "c", "messages_refused") for node in (near, far)] == [0, 0]
