from datetime import time

import pytest

from monitor.plant.errors import InputError
from monitor.plant.site import USUAL_SHIFTS, shift_at
from monitor.plant.times import DAY, HOUR, Period, local, local_blocks, parse_period, parse_time
from tests.support.clock import ZONE, at


def test_a_date_as_the_end_includes_that_day():
    assert parse_period("2026-05-12", "2026-05-12", ZONE) == Period(at("2026-05-12"), at("2026-05-13"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("2026-11-01 01:30", "comes twice"), ("2026-03-08 02:30", "does not exist"), ("noon", "not a time")],
)
def test_a_time_that_names_no_one_instant_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text, ZONE)


def test_blocks_start_again_at_local_midnight_after_a_short_day():
    edges = local_blocks(Period(at("2026-03-08 22:30"), at("2026-03-09 01:00")), 3 * HOUR, ZONE)
    assert edges == [at("2026-03-08 21:00"), at("2026-03-09 00:00"), at("2026-03-09 03:00")]


@pytest.mark.parametrize(("day", "hours"), [("2026-03-08", 7), ("2026-11-01", 9), ("2026-05-12", 8)])
def test_the_night_shift_follows_the_wall_clock(day, hours):
    night = shift_at(at(f"{day} 04:00"), USUAL_SHIFTS, ZONE)
    assert (night.name, night.period.seconds) == ("night", hours * HOUR)


@pytest.mark.parametrize("day", ["2026-03-07", "2026-10-31"])
@pytest.mark.parametrize("change", [time(0, 30), time(1, 30), time(2), time(2, 30)])
def test_a_change_inside_the_odd_hour_still_gives_each_shift_once(day, change):
    instant, names = at(f"{day} 12:00"), []
    for _ in range(5):
        shift = shift_at(instant, {"early": change, "late": time(12)}, ZONE)
        assert shift.period.start == instant
        instant = shift.period.end
        names.append(shift.name)
    assert names == ["late", "early", "late", "early", "late"]


@pytest.mark.parametrize(("day", "first_block"), [("2026-03-08", 2), ("2026-05-12", 3), ("2026-11-01", 4)])
def test_long_blocks_keep_to_the_wall_clock_when_it_changes(day, first_block):
    whole = parse_period(day, day, ZONE)
    edges = local_blocks(whole, 3 * HOUR, ZONE)
    assert [local(edge, ZONE).hour for edge in edges] == [*range(0, 24, 3), 0]
    assert edges[1] - edges[0] == first_block * HOUR
    assert local_blocks(whole, DAY, ZONE) == [whole.start, whole.end]
    assert len(local_blocks(whole, HOUR, ZONE)) == 22 + first_block
