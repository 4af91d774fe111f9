import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.plant.measurements.counters import file_rates, live_rates
from monitor.plant.signals import LONGEST_HOLD, Counter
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
        ([65100, 65200, 65300, 0, 100, 200], [100, 100, None, 100, 100]),
        ([0, 100, 200, 199, 400, 500, 600], [100, 100, None, None, 100, 100]),
        ([59976, 59988, 60000, 0, 60024, 60036, 60048], [12, 12, None, None, 12, 12]),
        ([0] * 10 + [6000, 6100, 6200], [*[None] * 10, 100, 100]),
        ([65200, 65300, 65400, *[65400] * 4, 364, 464], [100] * 8),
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
        "reset near the top",
        "dip",
        "false zero near the top",
        "begun in a hold",
        "wrap in a hold",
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


def stuck(hold, before, after):
    """A total that rises by 3 a row, but does not show it for a while."""
    totals = 3.0 * np.arange(before + hold + after)
    totals[before : before + hold] = totals[before]
    return totals


@pytest.mark.parametrize("after", [1, 30])
@pytest.mark.parametrize(
    ("every", "hold"), [(60, 2), (60, 5), (60, 20), (60, 26), (60, 60), (60, 230), (1, 600)]
)
def test_a_hold_in_a_file_is_spread_or_has_no_value(every, hold, after):
    during = [3 if hold * every <= 1200 else None] * hold
    assert from_file(list(stuck(hold, 30, after)), every=every) == [3] * 30 + during + [3] * (after - 1)


@pytest.mark.parametrize("after", [1, 30])
def test_the_end_of_a_very_long_hold_in_a_file_has_no_value(after):
    assert from_file(list(stuck(900, 30, after)))[-239 - after :] == [None] * 240 + [3] * (after - 1)


@pytest.mark.parametrize("hold", [2, 3, 4, 35, 60, 61, 99, 150, 1200, 1201, 9000])
def test_a_live_hold_makes_no_spike_and_a_short_one_is_made_up_for(hold):
    totals = np.concatenate([np.zeros(1300), stuck(hold, 200, 1500)])
    rates = live(np.append(totals, [totals[-1]] * 1300))
    assert np.nanmax(rates) <= 3 * 1.06
    assert rates[len(totals) - 1] == pytest.approx(3)
    assert np.nansum(rates) <= totals[-1] + 1e-6
    assert (np.nansum(rates) == pytest.approx(totals[-1])) == (hold <= 60)


@pytest.mark.parametrize("stop", [30, 600, 5000])
def test_a_live_stop_is_no_hold_and_costs_no_value(stop):
    totals = np.cumsum([0] * 1300 + [3] * 100 + [1] * 5 + [0] * stop + [2] + [3] * 100 + [0] * 1300)
    assert live(totals)[1300:].sum() == pytest.approx(totals[-1])


@pytest.mark.parametrize("seconds", [8, 19, 45, 600])
def test_a_total_that_is_first_read_while_it_rises_gives_no_more_than_it_counted(seconds):
    rates = live(np.minimum(np.arange(seconds + 200), seconds))
    assert rates[7:seconds] == pytest.approx(1)
    assert seconds - 7 <= np.nansum(rates) <= seconds + 1e-6
    assert rates[-1] == 0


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


@given(
    st.lists(st.tuples(st.integers(1, 400), st.booleans(), st.integers(1, 40)), min_size=2, max_size=6),
    st.data(),
)
def test_holds_and_stops_give_the_same_rate_whichever_readings_beyond_reach_are_seen(spells, data):
    rises = []
    for stand, held, flow in spells:
        rises += [0] * stand + [3 * stand * held + 3] + [3] * flow
    totals = list(np.cumsum(rises, dtype=float))
    now = data.draw(st.integers(0, len(totals) - 2))
    reach = int(WRAPPING.reach + LONGEST_HOLD) // 60 + 2
    first = max(0, now - reach)
    assert from_file(totals[first : now + reach])[now - first] == from_file(totals)[now]

    def newest(first, end):
        times = 60.0 * np.arange(first, end)
        return live_rates(WRAPPING, times, np.array(totals[first:end]), np.zeros(len(times) - 1))[now - first]

    recent = newest(max(0, now - int(WRAPPING.reach) // 60 - 2), now + 1)
    assert recent == pytest.approx(newest(0, len(totals)), nan_ok=True)
