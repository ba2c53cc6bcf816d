"""A run's results as JUnit XML."""

from collections.abc import Sequence

from lxml import etree

from gateway.harness.run import FAILED, SKIPPED, Result
from transactions.errors import printable


def label(result: Result) -> str:
    turn = result.turn
    return f"{turn.test} ({'practice' if turn.practice else f'round {turn.number}'})"


def as_junit(suite_name: str, results: Sequence[Result], error: str = "") -> bytes:
    """`error` is what cut the run short."""
    totals = {
        "tests": str(len(results) + bool(error)),
        "failures": str(sum(result.outcome == FAILED for result in results)),
        "errors": str(int(bool(error))),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    root = etree.Element("testsuites", totals)
    skipped = str(sum(result.outcome == SKIPPED for result in results))
    suite = etree.SubElement(root, "testsuite", {"name": suite_name, **totals, "skipped": skipped})
    for result in results:
        case = etree.SubElement(
            suite, "testcase", classname=suite_name, name=label(result), time=f"{result.seconds:.3f}"
        )
        if tag := {FAILED: "failure", SKIPPED: "skipped"}.get(result.outcome):
            detail = etree.SubElement(case, tag, message=printable(result.message))
            detail.text = "\n".join(map(printable, result.receipt.splitlines())) or None
    if error:
        case = etree.SubElement(suite, "testcase", classname=suite_name, name="the run ends")
        etree.SubElement(case, "error", message=printable(error))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
