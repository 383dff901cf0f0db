import pytest

from harness.backhaul import Controller, FarEnd, offer


@pytest.fixture
def in_service(node):
    """Brings up interface 1, with these settings, between a controller and a far end."""
    def bring_up(on=node, **settings):
        offer(on, 1, socket="link", mode="listen", **settings)
        controller = Controller(on).up().activate()
        return controller, FarEnd.connect(on, "link").align(controller, 1)

    return bring_up
