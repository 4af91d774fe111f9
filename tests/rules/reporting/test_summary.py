from datetime import date

import pytest

from monitor.plant.errors import InputError
from monitor.plant.times import Period
from monitor.rules.periods import Category, Downtime, Explained
from monitor.rules.reporting.reported import Half
from monitor.rules.reporting.summary import summarize
from tests.support.clock import ZONE, at

HALF = Period(0, 100_000)


def lapse(start, end, cause=Category.UNKNOWN):
    return Explained(entry=None, fact=Downtime(at=start, end=end, signal="L1.esp.water_flow"), cause=cause)


@pytest.mark.parametrize(
    ("exceeded", "down", "suffices"),
    [(999, 4999, True), (1000, 0, False), (1001, 0, False), (0, 5000, False), (0, 5001, False)],
)
def test_the_summary_suffices_only_under_both_shares(exceeded, down, suffices):
    assert summarize(HALF, 100_000, [lapse(0, exceeded)], [lapse(0, down)]).suffices == suffices


def test_overlaps_count_once_under_the_known_cause_and_only_within_the_half():
    periods = [lapse(-50, 100), lapse(60, 200, Category.PROCESS), lapse(70, 80, Category.PROCESS)]
    tally = summarize(HALF, 10_000, periods, []).exceedances
    assert (tally.seconds, tally.share) == (200, 0.02)
    assert {cause: s for cause, s in tally.by_cause.items() if s} == {"process": 140, "unknown": 60}


def test_a_line_that_never_ran_has_no_share():
    summary = summarize(HALF, 0, [], [])
    assert (summary.exceedances.share, summary.suffices) == (None, True)


def test_a_half_year_is_due_30_days_after_it():
    assert (Half.parse("2026H1").due, Half.parse("2026-h2").due) == (date(2026, 7, 30), date(2027, 1, 30))
    assert Half(2026, 1).period(ZONE) == Period(at("2026-01-01"), at("2026-07-01"))
    with pytest.raises(InputError, match="2026H1"):
        Half.parse("2026H3")


@pytest.mark.parametrize(
    ("exceeded", "down", "shown"),
    [(999, 4999, ["0.999", "4.999"]), (1000, 5000, ["1.00", "5.00"]), (991, 4951, ["0.99", "4.95"])],
)
def test_a_share_shows_on_which_side_of_its_threshold_it_lies(exceeded, down, shown):
    summary = summarize(HALF, 100_000, [lapse(0, exceeded)], [lapse(0, down)])
    assert [text.split()[0] for text in (summary.exceedance_percent, summary.downtime_percent)] == shown
