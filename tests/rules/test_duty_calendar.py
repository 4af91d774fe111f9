from pathlib import Path

import pytest

from monitor.plant.intervals import Interval
from monitor.plant.site import Site
from monitor.plant.times import Period, iso
from monitor.rules.duty_calendar import Calendar, OperatingTime
from tests.support.clock import ZONE, at

SITE = Site(name="Simulated", timezone=ZONE.key, data_dir=Path())
NOW = at("2026-03-10 12:00")
RUNS = [Period(at("2026-03-02"), at("2026-03-05")), Period(at("2026-03-08"), NOW)]
"""Monday to Wednesday, and from Sunday on, which is the day on which the clocks change."""


def calendar(every, *done):
    return Calendar(
        every=Interval.parse(every),
        done=[at(f"2026-{time}") for time in done],
        since=RUNS[0].start,
        site=SITE,
        operating=lambda: OperatingTime(RUNS, NOW),
    )


@pytest.mark.parametrize(
    ("every", "done", "missed", "due"),
    [
        ("day", [], ["03-02", "03-03", "03-04", "03-08", "03-09"], "03-02T23:59"),
        ("daily", ["03-02 23:59", "03-03", "03-03 09:00", "03-09"], ["03-04", "03-08"], "03-10T23:59"),
        ("day", ["03-02", "03-03", "03-04"], ["03-08", "03-09"], "03-08T23:59"),
        ("shift", ["03-02 01:00", "03-10 07:00"], 16, "03-10T21:59"),
        ("week", ["03-08"], [], "03-15T23:59"),
        ("month", ["01-31"], [], "03-31T23:59"),
        ("48 h", ["03-04", "03-09 01:00"], [], "03-11T01:00"),
        ("48 h", ["03-04", "03-09 01:01"], ["03-04"], "03-11T01:01"),
        ("24 h", [], 5, "03-03T00:00"),
        ("3 days", ["03-02", "03-05 23:00"], ["03-05"], "03-08T23:59"),
        ("12 months", ["01-31"], [], "01-31T23:59"),
    ],
)
def test_what_is_missed_and_what_is_next(every, done, missed, due):
    found = [iso(turn.start, ZONE)[5:10] for turn in calendar(every, *done).missed(NOW)]
    assert (len(found) if isinstance(missed, int) else found) == missed
    assert iso(calendar(every, *done).next_due(), ZONE)[5:16] == due


@pytest.mark.parametrize(
    ("every", "done", "until", "missed"),
    [
        ("2 days", ["03-02"], "03-10 12:00", ["03-02", "03-05", "03-07"]),
        ("month", [], "03-31 23:59:59", []),
        ("month", [], "04-01", ["03-01"]),
    ],
)
def test_a_turn_by_the_calendar_is_missed_once_it_ends_even_in_a_stop(every, done, until, missed):
    turns = calendar(every, *done).missed(at(f"2026-{until}"))
    assert [iso(turn.start, ZONE)[5:10] for turn in turns] == missed


@pytest.mark.parametrize(
    ("runs", "until", "by", "reaches_150"),
    [
        ([(100, 200), (300, 400)], 900, {50: 0, 150: 50, 250: 100, 800: 200, 950: 250}, 350),
        ([(100, 200)], 150, {50: 0, 200: 100, 260: 160}, 250),
    ],
)
def test_operating_time_leaves_out_stops_and_runs_on_into_the_future(runs, until, by, reaches_150):
    operating = OperatingTime([Period(*run) for run in runs], until)
    assert {instant: operating.by(instant) for instant in by} == by
    assert operating.passing(150) == reaches_150
