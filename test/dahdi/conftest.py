"""Two spans in software, wired to each other. Channel N of the first meets channel N + 5."""

import os
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from harness.node import Node

SYSTEM_CONF = """
dynamic=loc,1:0,5,0
dynamic=loc,1:1,5,0
mtp2=1,3,4,6
dchan=2,7,8
indclear=5,9,10
"""


@pytest.fixture(scope="session")
def spans(tmp_path_factory):
    """Loads the driver, and sets the spans up."""
    folder = Path(os.environ["SIGSTP_DAHDI"])
    assert os.environ.get("SIGSTP_IN_GUEST"), "this loads modules: run it by scripts/test-dahdi"
    subprocess.run(["/run/modprobe", "crc-ccitt"], check=True)
    for module, *options in (["dahdi", "auto_assign_spans=1"], ["dahdi_dynamic"],
                             ["dahdi_dynamic_loc"]):
        subprocess.run(["/sbin/insmod", folder / f"driver/drivers/dahdi/{module}.ko", *options],
                       check=True)
    file = tmp_path_factory.mktemp("dahdi") / "system.conf"
    file.write_text(SYSTEM_CONF)
    subprocess.run([folder / "usr/sbin/dahdi_cfg", "-c", file], check=True,
                   env={"LD_LIBRARY_PATH": f"{folder}/usr/lib/x86_64-linux-gnu:{folder}/usr/lib"})


@pytest.fixture
def node(spans):
    with closing(Node()) as node:
        yield node
