import pytest

from harness.endurance import FULL


@pytest.fixture
def result(record_property):
    """result(text) says what a run reached; it is printed after a run at full size."""
    return lambda text: FULL and record_property("result", text)


def pytest_terminal_summary(terminalreporter):
    for report in terminalreporter.stats.get("passed", []):
        if text := dict(report.user_properties).get("result"):
            terminalreporter.write_line(f"{report.head_line}: {text}")
