"""A module that is built outside the tree, from the public headers alone, and then run."""

import shutil
import subprocess

import pytest

from harness.node import A, B, C, ROOT, sigstp
from harness.m3ua import DAVA, DAUD, Tag, numbered

ALIAS = 150


@pytest.fixture
def build(tmp_path):
    shutil.copytree(ROOT / "include" / "sigstp", tmp_path / "include" / "sigstp")

    def compile_module(name, old="", new=""):
        source = (ROOT / "plugins" / "example" / "alias.c").read_text()
        assert old in source
        (tmp_path / f"{name}.c").write_text(source.replace(old, new))
        subprocess.run(["cc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC",
                        "-fvisibility=hidden", "-Wl,--no-undefined", "-Iinclude", "-o",
                        f"{name}.so", f"{name}.c"], cwd=tmp_path, check=True)
        return {"module": str(tmp_path / f"{name}.so"), "neighbour": A, "known_as": ALIAS,
                "really": B}

    return compile_module


def test_the_example_changes_labels_counts_and_reloads(node, build):
    node.config["plugins"] = {"old_name": build("alias")}
    a, b, c = node.asp("a"), node.asp("b1"), node.asp("c")
    a.send(DAUD, (Tag.AFFECTED, ALIAS))
    a.told(DAVA, ALIAS)
    a.transfer(ALIAS, numbered(1))
    assert b.receive()[:2] == (A, B)
    b.transfer(A, numbered(2))
    assert a.receive()[:2] == (ALIAS, A)
    assert node.ask("route", "explain", f"opc={A}", f"dpc={ALIAS}")["plugins"] == ["old_name"]

    node.config["plugins"]["old_name"]["really"] = C
    node.reload()
    a.transfer(ALIAS, numbered(3))
    assert c.receive()[:2] == (A, C)
    assert node.counter("alias", "old_name", "msus_changed") == 3
    assert node.ask("show", "plugins")["plugins"][0]["type"] == "alias"


@pytest.mark.parametrize("old, new, complaint", [
    ("sigstp_module", "something_else", "defines no sigstp_module"),
    ('SIGSTP_PLUGIN("alias",', '.version = 99, .type = ("alias"), .description = (', "version 99"),
    (".receive = receive", ".receive = 0 ? receive : NULL", "lacks its"),
    ("struct settings, really,", "struct settings, network,", "really"),
])
def test_check_says_what_is_wrong_with_a_module(node, build, old, new, complaint):
    node.config["plugins"] = {"old_name": build("broken", old, new)}
    node.save()
    result = sigstp("check", node.file)
    assert result.returncode == 1
    assert complaint in result.stderr


def test_a_missing_module_is_named(node):
    node.config["plugins"] = {"old_name": {"module": "libc.so.6"}}
    node.save()
    result = sigstp("check", node.file, cwd=node.folder)
    assert result.returncode == 1
    assert "./libc.so.6: cannot open" in result.stderr
