"""The log's formats and levels, and a stderr that nobody reads."""

import json
import os
import re
import select
from datetime import datetime, timezone

from harness.m3ua import numbered
from harness.node import A, B
from harness.sigtran import PATIENCE, wait_until

LONG_NAME = "n" * 128


def levels(node):
    return {row["subsystem"]: row["level"] for row in node.ask("show", "log")["levels"]}


def test_text_lines_have_a_time_a_level_and_a_subsystem(node):
    node.start().stop()
    lines = node.log.splitlines()
    assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z [a-z]+ [a-z0-9]+: ", line)
               for line in lines)
    assert lines[-1].endswith(" info node: stopped")


def test_json_lines_keep_names_and_faults_as_text(node):
    name = '"}\\ é'
    node.config["log"] = {"format": "json"}
    node.config["peers"][name] = {"listener": "main", "addresses": "127.0.0.9"}
    before = datetime.now(timezone.utc).replace(microsecond=0)
    node.start().ask("peer", "block", name)
    node.file.write_text("version: 1\nnetworks: {a: {" + "é" * 100 + "x" + "é" * 200 + ": 1}}")
    assert "error" in node.request("reload")
    node.stop()
    lines = [json.loads(line) for line in node.log.splitlines()]
    (blocked,) = [line for line in lines if "blocked by the operator" in line["message"]]
    assert name in blocked["message"]
    assert (blocked["level"], blocked["subsystem"]) == ("info", "node")
    assert before <= datetime.fromisoformat(blocked["time"]) <= datetime.now(timezone.utc)
    assert any(line["level"] == "error" and "node.yaml:2:" in line["message"] for line in lines)
    assert any(line["level"] == "warning" and "in no server" in line["message"] for line in lines)


def test_levels_change_by_verb_and_by_reload(node):
    node.config["log"] = {"level": "error", "levels": {"net": "debug"}}
    node.start()
    assert (levels(node)["node"], levels(node)["net"]) == ("error", "debug")
    node.ask("peer", "block", "a")
    assert node.ctl("log", "level", "node", "INFO").returncode == 0
    node.ask("peer", "block", "c")
    wait_until(lambda: "peer c is blocked" in node.log, "the log")
    assert "peer a is blocked" not in node.log

    node.reload()
    assert levels(node)["node"] == "info"
    node.config["log"] = {"level": "warning"}
    node.reload()
    assert set(levels(node).values()) == {"warning"}
    node.ask("log", "level", "debug")
    assert set(levels(node).values()) == {"debug"}
    assert node.ctl("log", "level", "loud").returncode == 2
    assert node.ctl("log", "level", "sccp", "info").returncode == 2


def fill_log(node):
    """Each refused reload logs a long line for each of its thousand faults."""
    node.file.write_text(json.dumps({f"{LONG_NAME}{n}": 1 for n in range(1000)}))

    def has_overflowed():
        node.request("reload")
        return node.counter("node", None, "log_lines_lost")

    wait_until(has_overflowed, "log lines to be lost")


def test_a_blocked_stderr_costs_lines_and_not_traffic(node):
    reader, writer = os.pipe()
    with open(reader, "rb", 0) as log, open(writer, "wb") as stderr:
        node.start(stderr=stderr)
        fill_log(node)
        a, b = node.asp("a"), node.asp("b1")
        a.transfer(B, numbered(1))
        assert b.receive().opc == A

        text = b""
        while not (notice := re.search(rb"warning node: (\d+) log lines were lost", text[-70000:])):
            assert select.select([log], [], [], PATIENCE)[0]
            text += log.read(1 << 16)
        assert int(notice[1]) == node.counter("node", None, "log_lines_lost")

        node.request("reload")  # blocks it again, and the node must stop all the same
        node.stop()
