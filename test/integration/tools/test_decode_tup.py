"""`decode` on TUP. The octets are worked out from the figures of Q.723."""

from harness.packets import Msu, m3ua_capture

MESSAGES = {
    "21 0a 5643 2143 32 03 0102aabb 56 214305 33 4401": {
        "category": 10, "called": {"nature": 2, "digits": "1234"}, "satellite": 1,
        "continuity_check": 1, "echo_suppressor": True, "redirected": True, "digital_path": True,
        "closed_user_group": {"call": 3, "interlock_code": "0102aabb"},
        "calling": {"nature": 2, "digits": "12345", "restricted": True},
        "original_called": {"nature": 3, "digits": "441"}},
    "31 30 54 0f": {"called": {"digits": "45F"}},
    "13 0a": {"requests": ["calling", "malicious_call"]},
    "12 25 0b 01 3412 20 beef": {
        "category": 11, "transit_exchange": {"point_code": 0x1234, "trunk": "beef"},
        "malicious_call": True},
    "14 26": {"charge": "no-charge", "subscriber_free": True, "all_no7": True},
    "24 0153": {"charging": "0153"},
    "f5 01 ff3f": {"reason": 1, "origin": 16383},
    "18 09 05 02": {"range": 9, "marked_cics": [37, 39, 46]},
    "98 1e": {"range": 30},
    "1a 02": {"congestion_level": 2},
    "46": {},
    "d5 beef": {"unread": "beef"},
    "11 0a 02": {"malformed": "a field is cut short"},
}


def capture_of(*messages):
    return m3ua_capture([Msu(101, 102, bytes.fromhex("02" + text), si=4, sls=5)
                         for text in messages])


def test_every_format_is_printed(tools):
    (bare, *lines), _ = tools.decode(capture_of("46", *MESSAGES))
    for line, (text, fields) in zip(lines, MESSAGES.items(), strict=True):
        assert (line["cic"], line["type"]) == (37, int(text[:2], 16))
        assert {key: value for key, value in line.items() if key not in bare} == fields


def test_the_ladder_names_the_messages_and_the_numbers(tools):
    call = tools.file(capture_of("21 0a 0240 2143 10 22 87", "46"))
    ladder = tools.run("decode", "--ladder", call).stdout
    assert all(word in ladder for word in ("IAI", "1234", "78", "CLF"))
