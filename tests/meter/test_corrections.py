"""Meter errors and unauthorized use."""

from gateway.meter.corrections import is_measured
from tests.meter.support import dials, held, used
from tests.support import A

JANUARY = "2025-01-01", "2025-01-31"


def adjust(life, site, *options, days=JANUARY, expect=0):
    return life.run("bill", "adjust", site, "--from", days[0], "--to", days[1], *options, expect=expect)


def test_an_error_corrects_the_peak_once_and_another_percentage_replaces_it(each):
    each.clock("2025-02-03T09:00")
    site = each.add(rate="4167")
    each.read(site, *JANUARY, 11000, peak_kva=55)
    adjust(each, site, "--meter-error", 10)
    [read] = held(each, site)
    assert (read.usage, read.facts, is_measured(read)) == ("10000", '{"peak_kva":50}', True)
    assert [sent[2:] for sent in each.sent_reads()] == [("11000", "ME"), ("11000", "CA"), ("10000", "ES")]
    assert adjust(each, site, "--meter-error", "10.0", "--json").json["reads"] == 0
    assert each.sent_reads() == []
    adjust(each, site, "--meter-error", 25)
    assert used(each, site, "01-01", "01-31") == 8800
    adjust(each, site, "--meter-error", 0)
    [read] = held(each, site)
    assert (read.usage, read.facts, read.estimated) == ("11000", '{"peak_kva":55}', False)


def test_an_error_stops_at_the_meters_installation_whichever_is_entered_first(spring):
    early, late = spring.add(), spring.add()
    spring.run("bill", "adjust", early, "--to", "2025-03-31", "--meter-error", 10)
    for site in (early, late):
        dials(spring, site, "OLD,2025-01-01,5000", "OLD,2025-02-01,6100")
        dials(spring, site, "NEW,2025-02-01,0", "NEW,2025-03-01,1100", "NEW,2025-04-01,2200")
    done = spring.run("bill", "adjust", late, "--to", "2025-03-31", "--meter-error", 10, "--json").json
    assert done == {"reads": 2, "first": "2025-02-01", "last": "2025-03-31"}
    for site in (early, late):
        assert [read.usage for read in held(spring, site)] == ["1100", "1000", "1000"]


def test_a_later_read_of_the_days_is_corrected_too_and_an_estimate_is_never_measured(spring):
    site = spring.add()
    spring.read(site, *JANUARY, 2200, estimated="yes")
    adjust(spring, site, "--meter-error", 10)
    assert not is_measured(held(spring, site)[0])
    assert "applies again" in spring.read(site, *JANUARY, 1100).err
    assert "1 unchanged" in spring.read(site, *JANUARY, 1100).out
    assert used(spring, site, "01-01", "01-31") == 1000


def test_an_error_in_part_of_a_read_and_in_one_of_two_meters(spring):
    site = spring.add()
    dials(spring, site, "A,2025-01-01,0", "B,2025-01-01,0", "A,2025-02-01,620", "B,2025-02-01,310")
    days = "2025-01-21", "2025-01-31"
    assert "--meter" in adjust(spring, site, "--meter-error", 10, days=days, expect=1).err
    adjust(spring, site, "--meter-error", 10, "--meter", "B", days=days)
    assert [read.usage for read in held(spring, site)] == ["620", "300"]
    adjust(spring, site, "--unauthorized", 80)
    assert used(spring, site, "01-01", "01-31") == 1000


def test_unauthorized_use_is_recorded_once(spring):
    site = spring.add()
    spring.read(site, "2025-01-01", "2025-01-10", 100)
    spring.read(site, "2025-01-11", "2025-01-31", 200)
    for amount, total in ((50, 350), (50, 350), (70, 370)):
        adjust(spring, site, "--unauthorized", amount)
        assert used(spring, site, "01-01", "01-31") == total
    refusal = adjust(spring, site, "--unauthorized", 5, days=("2025-01-05", "2025-01-31"), expect=1)
    assert "already has 70" in refusal.err


def test_an_error_leaves_the_whole_sites_reads_from_before_the_meter(spring):
    site = spring.add()
    spring.read(site, *JANUARY, 1100)
    dials(spring, site, "NEW,2025-02-01,0", "NEW,2025-03-01,1100")
    spring.run("bill", "adjust", site, "--to", "2025-02-28", "--meter-error", 10)
    assert [read.usage for read in held(spring, site)] == ["1100", "1000"]


def test_an_error_beyond_belief_is_refused(spring):
    site = spring.add()
    spring.read(site, *JANUARY, 1000)
    for percent in ("-100", "-99.9999999", "-90.01", "100.01", "99999999"):
        said = adjust(spring, site, "--meter-error", percent, expect=1).err
        assert all(part in said for part in (site, *JANUARY, "90% slow or 100% fast"))
    assert used(spring, site, "01-01", "01-31") == 1000
    for percent, usage in ((-90, 10000), (100, 500)):
        adjust(spring, site, "--meter-error", percent)
        assert used(spring, site, "01-01", "01-31") == usage


def test_an_error_is_in_exported_energy_too_and_unauthorized_use_is_not(spring):
    site = spring.add()
    spring.read(site, *JANUARY, 1100, exported=330)
    spring.collect(A)
    adjust(spring, site, "--meter-error", 10)
    sent = [(r["exported"], r["quality"], r["cancelled"]) for r in spring.records(A, "EXP")]
    assert sent == [("330", "ME", "CA"), ("300", "ES", "")]
    adjust(spring, site, "--unauthorized", 50)
    assert [(read.usage, read.exported) for read in held(spring, site)] == [("1050", "300")]
    spring.read(site, *JANUARY, 1100, exported=330)
    assert [(read.usage, read.exported) for read in held(spring, site)] == [("1050", "300")]
    adjust(spring, site, "--meter-error", 0)
    assert [(read.usage, read.exported) for read in held(spring, site)] == [("1150", "330")]
