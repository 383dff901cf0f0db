"""Add up JUnit reports into one closing line, and fail if any test did."""

import sys
from collections import Counter
from xml.etree import ElementTree


def outcome(case):
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


def main(reports):
    totals = Counter(
        outcome(case) for report in reports for case in ElementTree.parse(report).iter("testcase")
    )
    skipped = f", {totals['skipped']} skipped" if totals["skipped"] else ""
    print(f"{totals['passed']} passed, {totals['failed']} failed{skipped}")
    return bool(totals["failed"]) or not totals["passed"]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
