"""Rolling averages: over operating time with a value, and for a level total mass over total glass."""

import pytest
from pytest import approx

from monitor.emissions.figures import joined, joined_operating
from monitor.emissions.windows import LONGEST, clipped, rolling, window_named
from tests.emissions.plants import BOARD, MAT, R19, between, figures_of, minute, numbers, series_of, weighing

FLOW = weighing("glass_flow")


def flowing(*stretches):
    return figures_of(FLOW, *((length, {"glass_flow": rate}) for length, rate in stretches))


def window(figures, name, first, last):
    found = window_named(f"L1.{name}")
    assert found.length <= LONGEST
    return rolling(joined_operating([figures], found.signal), found.length, between(first, last))


@pytest.mark.parametrize(("suffix", "minutes"), [("15min", 15), ("1h", 60), ("4h", 240), ("24h", 1440)])
def test_a_window_holds_its_first_minute_and_not_the_one_before(suffix, minutes):
    figures = flowing((1, 5 + minutes), (minutes, 5))
    assert numbers(window(figures, f"pull_rate_{suffix}", minutes - 1, minutes + 1).mean) == approx([6, 5])


def test_only_the_pull_rate_voc_and_pm_have_windows():
    names = ("pull_rate_1h", "voc_rate_4h", "voc_level_1h", "pm_rate_24h", "pm_level_15min")
    others = ("loi_1h", "phenol_rate_1h", "pull_rate_2h", "pull_rate")
    assert [name for name in names + others if window_named(f"L1.{name}")] == list(names)


def test_stops_and_gaps_do_not_dilute_a_window():
    figures = flowing((1, 8), (5, 0), (5, None), (3, 4))
    assert numbers(window(figures, "pull_rate_15min", 13, 14).mean) == approx([(8 + 3 * 4) / 4])


def test_a_window_has_no_value_once_its_last_good_second_has_left_it():
    found = window(flowing((59 / 60, None), (1 / 60, 8), (15, None)), "pull_rate_15min", 14, 16)
    assert (numbers(found.mean), found.summary().coverage) == (approx([8, None]), 0.5)


def test_a_windows_level_is_total_mass_over_total_glass():
    found = window(figures_of(MAT, R19, BOARD), "voc_level_1h", 1, 2)
    assert numbers(found.mean) == approx([(8.52 * 7.2 + 17.08 * 3) / (6.84 + 2.4)])


def test_a_row_that_a_period_cuts_counts_for_its_share():
    series = series_of(flowing((1, 100), (1, 8), (1, None), (1, 2), (1, 100)), "pull_rate")
    cut = clipped(series, between(1.75, 3.5))
    assert (cut.start[0], cut.end[-1], cut.seconds.tolist()) == (minute(1.75), minute(3.5), [15, 60, 30])
    assert (cut.summary().mean, cut.summary().coverage) == approx(((15 * 8 + 30 * 2) / 45, 45 / 105))
    whole = clipped(series, between(1, 4)).summary()
    assert (whole.min, whole.max, whole.coverage) == approx((2, 8, 2 / 3))


def test_time_under_a_config_without_the_signal_counts_against_its_coverage():
    parts = [flowing((3, 5)), figures_of(MAT, R19, first=3)]
    found = joined(parts, "L1.mat_rate").summary()
    assert (found.mean, found.coverage) == approx((7.2, 0.25))
    assert joined_operating(parts, "L1.feed_rate") is None


def test_figures_are_joined_in_the_newest_display_units():
    metric = figures_of(FLOW, {"glass_flow": 1}, first=1, site='units = "metric"')
    lacking = figures_of('process = "textile"\n' + weighing("feed_rate"), {"feed_rate": 1}, first=2)
    found = joined([flowing((1, 1)), metric, lacking], "L1.pull_rate")
    assert numbers(found.mean) == approx([0.90718474, 0.90718474, None])
