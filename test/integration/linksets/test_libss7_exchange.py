"""libss7 as the classic exchange, and a softswitch on M3UA."""

from harness.libss7 import Libss7Exchange
from harness.m3ua import DAVA, DUNA
from harness.neighbour import ADJACENT
from harness.node import A
from harness.sigtran import wait_until

# Q.763, without the circuit code. The IAM calls the national number 1234.
IAM = bytes.fromhex("01 00 2001 0a 00 02 00 04 03 10 2143")
ACM, ANM = bytes.fromhex("06 1614 00"), bytes.fromhex("09 00")
REL, RLC = bytes.fromhex("0c 02 00 02 8090"), bytes.fromhex("10 00")


class Softswitch:
    def __init__(self, node):
        self.peer = node.asp("a")

    def send(self, cic, message):
        self.peer.transfer(ADJACENT, cic.to_bytes(2, "little") + message, sls=cic % 16)

    def expect(self, cic, message):
        assert self.peer.receive().data[:3] == cic.to_bytes(2, "little") + message[:1]


def call_both_ways(exchange, softswitch, cic):
    exchange.iam(cic, "5678", "1234")
    softswitch.expect(cic, IAM)
    softswitch.send(cic, ACM)
    softswitch.send(cic, ANM)
    exchange.expect("ACM", cic)
    exchange.expect("ANM", cic)
    exchange.rel(cic, 16)
    softswitch.expect(cic, REL)
    softswitch.send(cic, RLC)
    exchange.expect("RLC", cic)

    softswitch.send(cic, IAM)
    assert exchange.expect("IAM", cic)["called"] == "1234"
    exchange.acm(cic)
    exchange.anm(cic)
    softswitch.expect(cic, ACM)
    softswitch.expect(cic, ANM)
    softswitch.send(cic, REL)
    assert exchange.expect("REL", cic)["cause"] == "16"
    softswitch.expect(cic, RLC)


def test_they_call_each_other_and_again_after_the_exchange_restarts(node):
    exchange = Libss7Exchange(node, far=A)
    softswitch = Softswitch(node)
    for calls in (30, 1):  # the first lot takes both sequence numbers round
        exchange.start()
        softswitch.peer.told(DAVA, ADJACENT)
        for cic in range(1, calls + 1):
            call_both_ways(exchange, softswitch, cic)
        softswitch.peer.forget()
        exchange.close()
        softswitch.peer.told(DUNA, ADJACENT)


def test_libss7_takes_the_node_for_the_softswitch_and_maintains_circuits(node):
    exchange = Libss7Exchange(node, far=A, local_point_code=A)
    softswitch = Softswitch(node)
    exchange.start()
    for request, answer, event in (("13", "15", "BLO"), ("14", "16", "UBL"), ("12", "10", "RSC"),
                                   ("17 01 01 07", "29", "GRS"),
                                   ("18 00 01 02 07 ff", "1a", "CGB"),
                                   ("19 00 01 02 07 ff", "1b", "CGU")):
        softswitch.send(1, bytes.fromhex(request))
        exchange.expect(event, 1)
        softswitch.expect(1, bytes.fromhex(answer))
    exchange.grs(1, 8)
    softswitch.expect(1, b"\x17")
    softswitch.send(1, bytes.fromhex("29 01 02 07 00"))
    assert exchange.expect("GRA", 1)["last"] == "8"
    call_both_ways(exchange, softswitch, 1)


def test_calls_outlast_inhibiting_by_either_end_and_the_loss_of_a_link(node):
    exchange = Libss7Exchange(node, far=A, links=2)
    # libss7 discards a declaration that comes by another link than the one that it names.
    exchange.settings["timers"].update(t4="50ms", t5="50ms")
    softswitch = Softswitch(node)
    exchange.start()

    def wait_for(inhibited, sls_values):
        wait_until(lambda: (link := node.show("links", "pstn/1"))["inhibited"] == inhibited
                   and link["sls_values"] == sls_values, f"the link to be inhibited: {inhibited}")

    wait_for(None, 8)
    node.ask("link", "inhibit", "pstn/1")
    wait_for("local", 0)
    node.ask("link", "uninhibit", "pstn/1")
    wait_for(None, 8)
    exchange.manage(1, "lin")
    wait_for("remote", 0)
    exchange.manage(1, "lun")
    wait_for(None, 8)
    # The first was to whichever link came up second.
    wait_until(lambda: sum(node.counter("link", f"pstn/{n}", "changebacks") for n in (0, 1)) == 3)
    for cic in (1, 2):
        call_both_ways(exchange, softswitch, cic)

    node.ask("link", "deactivate", "pstn/1")
    node.wait_for("links", "pstn/1", "inactive")
    assert wait_until(lambda: node.counter("link", "pstn/1", "changeovers", kind="normal")) == 1
    for cic in (1, 2):
        call_both_ways(exchange, softswitch, cic)
