"""Q.764 as two neighbours see it through a running node. Numbers are the 1988 edition's sections.

A script is a list of steps: a message that a neighbour sends, then all that the node must send,
in order for each neighbour. A message is "CIC TYPE OCTETS"; without octets, any will do. West has
circuits 1-31 and east 33-63. The node has the lower point code, and so controls the odd ones.
"""

import pytest

from harness.isup import Neighbour
from harness.node import A, B, STP

TYPES = dict(
    IAM=0x01, SAM=0x02, INR=0x03, INF=0x04, COT=0x05, ACM=0x06, CON=0x07, FOT=0x08, ANM=0x09,
    REL=0x0C, SUS=0x0D, RES=0x0E, RLC=0x10, CCR=0x11, RSC=0x12, BLO=0x13, BLA=0x15, GRS=0x17,
    CGB=0x18, CGU=0x19, CGBA=0x1A, CGUA=0x1B, GRA=0x29, CQM=0x2A, CQR=0x2B, CPG=0x2C, USR=0x2D,
    UCIC=0x2E, CFN=0x2F, OLM=0x30, UPT=0x34, UPA=0x35, SGM=0x38, UNKNOWN=0xE1)


def iam(optional="", connection="00", medium="03", digits="0297"):
    """To the national number 2079, unless `digits` says otherwise."""
    length = 2 + len(digits) // 2
    pointer, end = (length + 2, "00") if optional else (0, "")
    return (f"IAM {connection} 2001 0a {medium} 02 {pointer:02x} {length:02x} 0310 {digits} "
            f"{optional} {end}")


IAM, ACM, ANM, RLC, REL = iam(), "ACM 1614 00", "ANM 00", "RLC 00", "REL 02 00 02 8090"


def our_release(cause):
    return f"REL 02 00 02 83{0x80 | cause:02x}"


def relayed(cic, message):
    """Over paired trunks."""
    return f"{cic} {message}", f"{cic ^ 32} {message}"


RINGING = [relayed(5, IAM), relayed(37, ACM)]
ANSWERED = [*RINGING, relayed(37, ANM)]
LONG = "2081" + "55" * 129 + "0380" + "77" * 128

PAIRED = {
    "2.1 a whole call": [
        relayed(5, IAM), relayed(5, "SAM 02 00 02 0065"), relayed(37, "INR 0100 00"),
        relayed(5, "INF 0100 00"), relayed(37, ACM), relayed(37, "CPG 01 00"), relayed(5, "FOT 00"),
        relayed(37, ANM), relayed(37, "SUS 01 00"), relayed(37, "RES 01 00"),
        relayed(5, "USR 02 00 01 aa"), (f"5 {REL}", "5 RLC", f"37 {REL}"), (f"37 {REL}", "37 RLC"),
        (f"37 {RLC}",), relayed(37, IAM)],
    "2.1.8 continuity and its recheck": [
        relayed(5, iam(connection="04")), relayed(5, "COT 00"), relayed(5, "CCR"),
        (f"5 {REL}", "5 RLC", "37 REL"), (f"37 {RLC}",),
        relayed(5, iam(connection="04")), relayed(5, "COT 01"), relayed(37, ACM)],
    "2.9.2 blocking": [
        *ANSWERED, ("37 CGB 00 01 02 01 03", "37 CGBA 00 01 02 01 03"),
        (f"6 {IAM}", f"6 {our_release(34)}"),
        ("37 CGB 01 01 02 01 01", "37 CGBA 01 01 02 01 01", f"5 {our_release(41)}"),
        ("1 CGB 00 01 06 20 ffffffff01",), ("1 CGU 00 01 02 00 01",),
        ("30 CGB 00 01 02 03 0f", "30 CGBA 00 01 02 03 03")],
    "2.9.3 query": [
        *ANSWERED, ("6 BLO", "6 BLA"), ("4 CQM 01 01 02", "4 CQR 02 03 01 02 03 0c040e"),
        ("63 CQM 01 01 01", "63 CQR 02 03 01 01 02 0c03"), ("1 CQM 01 01 20",)],
    "2.10.1 dual seizure": [
        relayed(5, IAM), (f"37 {IAM}",), relayed(37, ACM),
        relayed(6, IAM), (f"38 {IAM}", "6 REL"), (f"6 {RLC}", f"6 {IAM}"), relayed(6, ACM)],
    "2.10.3 reset": [
        *ANSWERED, ("1 GRS 01 01 20",), ("1 GRS 01 01 00",), ("30 GRS 01 01 05",),
        ("1 GRS 01 01 07", "1 GRA 01 02 07 00", f"37 {our_release(41)}"), ("37 RSC", "37 RLC"),
        relayed(5, IAM)],
    "2.10.5.1 unexpected messages": [
        (f"1 {REL}", "1 RLC"), (f"1 {RLC}",), (f"1 {ACM}", "1 RSC"),
        relayed(2, IAM), (f"34 {ANM}", "34 RSC", "2 REL"),
        relayed(3, IAM), (f"3 {IAM}", "3 RSC", "35 REL"),
        *RINGING, (f"37 {ACM}",), (f"5 {ANM}",), (f"5 {RLC}", "5 REL", "37 REL")],
    "2.10.5.3 unrecognised information": [
        relayed(5, iam("f401aa")), ("5 UNKNOWN 00", "5 CFN 02 00 03 83e1e1"),
        relayed(5, "UNKNOWN 01 380180 00"),
        (f"6 {iam('f401aa 3902f495')}", "6 CFN 02 00 03 83e3f4", f"38 {iam('3902f495')}"),
        (f"7 {iam('f401aa 3902f483')}", "7 REL 02 00 03 83e3f4"), ("8 IAM 00 2001 0a 03 09 00",)],
    "2.12 the congestion level stops here": [
        relayed(5, IAM), ("37 REL 02 04 02 8090 270101 00", "37 RLC", f"5 {REL}")],
    "2.13 unequipped circuits and the user part test": [
        (f"99 {IAM}", "99 UCIC"), ("99 UCIC",), ("1 UPT 00", "1 UPA")],
    "hop counter": [
        (f"5 {iam('3d0102')}", f"37 {iam('3d0101')}"),
        (f"6 {iam('3d0101')}", f"6 {our_release(25)}")],
    "segmentation": [
        (f"5 {iam('080104')}",), ("5 SGM 01 2001aa 00", f"37 {iam('080100 2001aa')}"),
        (f"6 {iam('080104')}",),
        (f"6 SGM 01 {LONG} 00", f"38 {iam('080104')}", f"38 SGM 01 {LONG} 00")],
}

ROUTED = {
    "2.1.2 overlap": [
        (f"1 {iam(digits='02')}",), ("1 SAM 02 00 02 0097", f"33 {IAM}"),
        ("1 SAM 02 00 02 0065", "33 SAM 02 00 02 0065")],
    "2.1.8 the check was on a previous circuit": [
        (f"1 {iam(connection='04')}", f"33 {iam(connection='08')}"), ("1 COT 01", "33 COT 01"),
        (f"2 {iam(connection='04')}", "34 IAM"), ("2 COT 00", "34 REL"), ("2 CCR",),
        (f"2 {REL}", "2 RLC")],
    "2.9.1 repeat attempts": [
        (f"1 {IAM}", "33 IAM"), ("33 BLO", "33 BLA", "33 REL", "34 IAM"),
        ("34 RSC", "34 RLC", "35 IAM"), (f"35 {ANM}", "35 RSC", "34 IAM"), (f"34 {ACM}", "1 ACM")],
    "2.10.10 overload": [(f"1 {IAM}", "33 IAM"), ("33 OLM", f"1 {our_release(42)}")],
    "2.13 only a first attempt is repeated": [
        (f"1 {IAM}", "33 IAM"), ("33 UCIC", "34 IAM"), ("34 UCIC", "1 REL")],
    "multirate": [
        (f"1 {iam(medium='08')}", "33 IAM"), (f"7 {iam(medium='07')}", "39 IAM"),
        (f"9 {IAM}", "41 IAM")],
}


class Bench:
    def __init__(self, node, paired, **settings):
        trunks = {"west": {"dpc": A, "cics": "1-31"}, "east": {"dpc": B, "cics": "33-63"}}
        if paired:
            trunks["east"]["paired_with"] = "west"
        else:
            settings["number_routes"] = [{"prefix": "207", "trunks": ["east"]}]
        node.config["plugins"] = {
            "gateway": dict(type="exchange", reset_on_start=False, trunks=trunks, **settings)}
        self.sides = [Neighbour(node.asp(name), STP) for name in ("a", "b1")]

    def parse(self, line):
        cic, name, *octets = line.split()
        return self.sides[int(cic) > 32], int(cic), TYPES[name], bytes.fromhex("".join(octets))

    def send(self, line):
        side, *message = self.parse(line)
        side.send(*message)
        side.asp.sync()

    def expect(self, *lines):
        for side, cic, kind, content in map(self.parse, lines):
            received = side.expect(cic, kind)
            assert not content or received.hex() == content.hex()

    def play(self, script):
        for sent, *expected in script:
            self.send(sent)
            self.expect(*expected)
            assert [side.asp.received() for side in self.sides] == [[], []], sent


@pytest.mark.parametrize("name", [*PAIRED, *ROUTED])
def test_script(node, name):
    Bench(node, paired=name in PAIRED).play(PAIRED.get(name) or ROUTED[name])


@pytest.mark.parametrize("timer, before, last, cause", [
    ("t7", [], f"5 {IAM}", 102),
    ("t8", [], f"5 {iam(connection='08')}", 41),
    ("t9", RINGING[:1], f"37 {ACM}", 19),
    ("t6", ANSWERED, "37 SUS 01 00", 102),
    ("t2", ANSWERED, "5 SUS 00 00", 102),
    ("t33", RINGING, "37 INR 0100 00", 102),
])
def test_each_timers_key_sets_that_timer(node, timer, before, last, cause):
    bench = Bench(node, paired=True, timers={"isup": {
        **dict.fromkeys(["t2", "t6", "t7", "t8", "t9", "t33"], "60min"), timer: "50ms"}})
    bench.play(before)
    bench.send(last)
    cic, name, *_ = last.split()
    bench.expect(f"{int(cic) ^ 32} {name}", f"5 {our_release(cause)}", f"37 {our_release(cause)}")
