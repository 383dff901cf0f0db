"""A folder includes only from the folders above it in docs/architecture.md."""

import re

import pytest

from harness.node import ROOT

LAYERS = ["include", "base", "net", "mtp", "xua", "m3ua", "link", "circuit", "isup", "tup",
          "config", "plugins", "stp", "tools"]
NARROWER = {
    "include": set(),
    "isup": {"base", "circuit"},
    "tup": {"base", "circuit"},
    "circuit": {"base"},
    "plugins": {"base", "circuit", "isup", "tup"},
}


@pytest.mark.parametrize("folder", LAYERS)
def test_folder_includes_only_what_it_may(folder):
    allowed = NARROWER.get(folder, set(LAYERS[:LAYERS.index(folder)])) | {folder}
    sources = list((ROOT / folder).rglob("*.[ch]"))
    strays = [
        f"{path.relative_to(ROOT)} includes {included}"
        for path in sources
        for included in re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE)
        if included.split("/")[0] not in allowed
    ]
    assert sources and not strays
