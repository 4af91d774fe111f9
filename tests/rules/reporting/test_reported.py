"""Half years, and the 30 days after each: 40 CFR 60.7(c) and 63.10(e)(3)(v)."""

import pytest

from monitor.plant.times import Period
from monitor.rules.reporting.reported import Half
from tests.support.clock import ZONE, at


@pytest.mark.parametrize(
    ("time", "half", "start", "end", "due"),
    [
        ("2026-01-01 00:00:00", "2026H1", "2026-01-01", "2026-07-01", "2026-07-30"),
        ("2026-06-30 23:59:59", "2026H1", "2026-01-01", "2026-07-01", "2026-07-30"),
        ("2026-07-01 00:00:00", "2026H2", "2026-07-01", "2027-01-01", "2027-01-30"),
        ("2026-12-31 23:59:59", "2026H2", "2026-07-01", "2027-01-01", "2027-01-30"),
    ],
)
def test_a_half_year_goes_by_the_plants_calendar(time, half, start, end, due):
    found = Half.holding(at(time), ZONE)
    assert (str(found), found.period(ZONE), str(found.due)) == (half, Period(at(start), at(end)), due)
    assert found == Half.parse(half)


def test_half_years_follow_each_other():
    assert [str(Half.parse(half).next) for half in ("2026H1", "2026H2")] == ["2026H2", "2027H1"]
