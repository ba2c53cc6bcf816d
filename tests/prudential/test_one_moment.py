"""A bill run moves drafts, invoices and the ledger in steps. Exposure is the same at each of them."""

from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from gateway.billing import run
from gateway.billing.invoices import issue_invoices
from gateway.prudential import assessment, check, groups
from tests.support import A

JANUARY_ENDS = date(2025, 1, 31)
# Ten sites at 330.79, with GST.
OWED = Decimal("3473.30")


@pytest.fixture
def drafted(desk, database_url):
    """January is rated and not yet invoiced. Counted twice, it would be more than the cover."""
    equs = desk(time="2025-02-01T09:00", database=database_url)
    equs.reads(equs.add_sites(10), "2025-01-01", "2025-01-31", 4000)
    equs.post(6000)
    with mock.patch.object(run, "issue_invoices", return_value=[]):
        run.bill(equs.instance, JANUARY_ENDS, "test")
    return equs


def as_last_checked(equs):
    with equs.instance.database.read() as db:
        return assessment.since_last_check(equs.instance, db, groups.find(equs.instance, db, A))


def assert_counted_once(equs):
    found = as_last_checked(equs)
    assert abs(found.exposure - OWED) < 1
    assert (found.shortfall, equs.open_steps()) == (0, {})


def test_an_invoice_issued_after_a_check_is_counted_once(drafted):
    drafted.run_jobs()
    assert_counted_once(drafted)
    issue_invoices(drafted.instance, JANUARY_ENDS, "test")
    assert_counted_once(drafted)
    drafted.run_jobs()
    assert_counted_once(drafted)
    assert as_last_checked(drafted).projection.unbilled == 0


def test_an_invoice_issued_while_the_sites_are_read_is_counted_once(drafted):
    project = check.project

    def project_then_issue(*given):
        found = project(*given)
        issue_invoices(drafted.instance, JANUARY_ENDS, "test")
        return found

    with mock.patch.object(check, "project", project_then_issue):
        checked = check.check(drafted.instance)
    assert [each.found.exposure for each in checked if each.found.group.name == A] == [OWED]
    assert_counted_once(drafted)


def test_a_retired_site_projects_nothing_but_its_unbilled_days(desk):
    equs = desk()
    [site] = equs.add_sites(1)
    equs.reads([site], "2025-01-01", "2025-01-09", 900)
    assert equs.figure("required") > 0
    equs.run("site", "amend", site, "--from", "2025-01-10", "--retired", "yes", "--reason", "Demolished")
    assert equs.figure("required") == 0
    assert equs.figure("exposure") > 0
