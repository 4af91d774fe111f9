import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.plant.measurements.counters import file_rates, live_rates
from monitor.plant.signals import Counter
from monitor.plant.units import NUMBER

WRAPPING = Counter(unit=NUMBER, rolls_at=65536)


def from_file(totals, counter=WRAPPING, every=60):
    """What was counted between each row and the next, or None. Rows that are None are left out."""
    times = every * np.arange(len(totals), dtype=float)
    read = np.array([total is not None for total in totals])
    unread = np.maximum(np.diff(times[read]) - 2 * every, 0)
    edges, rates = file_rates(counter, times[read], np.array(totals, float)[read], unread)
    counted = rates[np.searchsorted(edges, times[:-1], "right") - 1] * every
    return [None if np.isnan(amount) else round(amount, 6) for amount in counted]


def live(totals, counter=WRAPPING):
    """The rate at each of the scans, a second apart. Those that are NaN were not answered."""
    totals, rates = np.array(totals, float), np.full(len(totals), np.nan)
    read = np.flatnonzero(~np.isnan(totals))
    rates[read] = live_rates(counter, read.astype(float), totals[read], np.diff(read) - 1.0)
    return rates


@pytest.mark.parametrize(
    ("totals", "counted"),
    [
        ([65510, 65522, 65534, 10, 22], [12, 12, 12, 12]),
        ([32750, 32762, -32762, -32750], [12, 12, 12]),
        ([60000, 60012, 60024, 0, 12, 24], [12, 12, None, 12, 12]),
        ([588, 600, 612, 0, 636, 648, 660], [12, 12, None, None, 12, 12]),
        ([0, 12, 24, 50000, 50012, 50024], [12, 12, None, 12, 12]),
        ([0, 12, None, None, None, 60, 72], [12] * 6),
        ([0, 12, 24, *[None] * 30, 396, 408, 420], [12, 12, *[None] * 31, 12, 12]),
        ([0, 12, 24, *[24] * 10, 36, 48], [12, 12, *[0] * 10, 12, 12]),
        ([0, 0, 60, 60, 60, 120, 120, 120, 180, 180], [None, None, *[20] * 6, None]),
        ([0, 12, 24, *[24] * 5], [12, 12, *[0] * 5]),
        ([7] * 22, [0] * 21),
    ],
    ids=[
        "wrap",
        "signed",
        "reset",
        "false zero",
        "preset",
        "short gap",
        "gap",
        "stop",
        "coarse",
        "end",
        "still",
    ],
)
def test_a_files_total_gives_what_was_counted_when(totals, counted):
    assert from_file(totals) == counted


def test_without_rolls_at_a_wrap_costs_one_row():
    assert from_file([65510, 65522, 65534, 10, 22, 34], Counter(unit=NUMBER)) == [12, 12, None, 12, 12]


def test_daily_readings_are_each_spread_over_their_day():
    assert from_file([0, 2400, 2400, 3600], every=86400) == [2400, 0, 1200]


@pytest.mark.parametrize(("step", "every"), [(3, 1), (1, 2.5), (500, 420)])
def test_a_steady_live_total_gives_a_steady_rate_across_a_wrap(step, every):
    rates = live((65000 + step * ((np.arange(4000) + 0.7 * every) // every)) % 65536)
    assert np.isnan(rates[: int(every)]).all()
    assert rates[int(2 * every) + 70 :] == pytest.approx(step / every, rel=0.03)


@pytest.mark.parametrize("upset", ["reset", "false zero", "gap"])
def test_an_upset_costs_a_live_rate_a_few_seconds_and_makes_no_spike(upset):
    totals = 50000 + 3.0 * np.arange(900)
    if upset == "reset":
        totals[500:] -= totals[500]
    elif upset == "false zero":
        totals[500] = 0
    else:
        totals[200:500] = np.nan
    rates = live(totals)
    assert rates[~np.isnan(rates)] == pytest.approx(3)
    assert not np.isnan(rates[510:]).any()


WAITS = st.lists(st.integers(1, 600), min_size=3, max_size=12)


def stepped(waits):
    """A total that steps by 50 after each wait, and then stands still."""
    return 50.0 * np.searchsorted(np.cumsum(waits), np.arange(sum(waits) + 1300), "right")


@given(WAITS)
def test_however_unevenly_a_total_steps_its_rate_adds_up_to_it(waits):
    totals = stepped([1300, *waits])
    assert sum(from_file(list(totals), every=1)) == pytest.approx(totals[-1], rel=1e-4)
    rates = live(totals)
    assert np.nansum(rates) == pytest.approx(totals[-1])
    assert rates[-1] == 0


@given(WAITS, st.integers(0, 4000))
def test_a_live_rate_depends_only_on_the_readings_within_reach_before_it(waits, later):
    totals = stepped(waits * 4)
    now = min(int(WRAPPING.reach) + later, len(totals) - 1)
    seen = totals[max(0, now - int(WRAPPING.reach)) : now + 1]
    assert live(seen)[-1] == pytest.approx(live(totals)[now], nan_ok=True)
