import pytest

from harness.neighbour import BEYOND, Neighbour


@pytest.fixture
def neighbour():
    """Makes point code 201 at the far end of link set pstn, with 202 behind it."""
    def make(node, *kinds, **settings):
        node.config["routes"] = [{"destination": BEYOND, "via": ["pstn"]}]
        return Neighbour(node, kinds, **settings)

    return make
