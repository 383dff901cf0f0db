"""TUP messages written from Q.723, and an exchange that sends them through a scripted ASP."""

SI_TUP = 4

# The heading octet: H1 in the high half, H0 in the low.
IAM, IAI, COT, CCF, ACM, SSB = 0x11, 0x21, 0x32, 0x42, 0x14, 0x65
ANC, ANN, CBK, CLF, RAN = 0x16, 0x26, 0x36, 0x46, 0x56
RLG, BLO, BLA, RSC, GRS, GRA = 0x17, 0x27, 0x37, 0x77, 0x98, 0xA8

CHARGE_AND_FREE = b"\x25"


def initial_address(called="2079460123f", category=10, check=0):
    """Figure 3, for a national number and No. 7 signalling all the way."""
    signals = int(called[::-1], 16).to_bytes((len(called) + 1) // 2, "little")
    return bytes([category, check << 4 | 0x02, len(called) << 4 | 0x04]) + signals


def called_in(content):
    count = content[2] >> 4 or 16
    return content[3:3 + (count + 1) // 2][::-1].hex()[::-1][:count]


class TupNeighbour:
    """An exchange behind `asp` that has circuits to the point code `far`."""

    def __init__(self, asp, far):
        self.asp, self.far = asp, far

    def send(self, cic, heading, content=b""):
        self.asp.transfer(self.far, bytes([cic >> 4, heading]) + content, si=SI_TUP, sls=cic % 16)

    def expect(self, cic, heading):
        msu = self.asp.receive()
        assert (msu.opc, msu.si) == (self.far, SI_TUP), msu
        assert (msu.data[0] << 4 | msu.sls, msu.data[1]) == (cic, heading), msu
        return msu.data[2:]
