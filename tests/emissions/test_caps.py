"""A cap's total and forecast, from days made by hand. The conventions are those of docs/permit.md."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest
from pytest import approx

from monitor.emissions.caps import RECENT, CapRecord, period_start
from monitor.emissions.totals import DayTotals, Tally
from monitor.plant.times import Period
from tests.emissions.plants import MAT, TON, ZONE, plant_of

HOUR, DAY = 3600, 86400


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp()


def worked(tons, hours=20, gap=0, most_an_hour=0):
    """A source's day: its tons in the hours that have a figure, and the hours that have none."""
    return Tally(kg=tons * TON, covered=hours * HOUR, uncovered=gap * HOUR, highest=most_an_hour * TON / HOUR)


def day(when, pollutant="voc", amounts=None, **sources):
    period = Period(at(when), at(when) + DAY)
    return DayTotals(
        day=date.fromisoformat(when),
        period=period,
        operating=[period],
        emissions={pollutant: sources},
        amounts=amounts or {},
    )


def daily(first, count, tons=1):
    dates = (date.fromisoformat(first) + timedelta(days=n) for n in range(count))
    return [day(str(one), forming=worked(tons)) for one in dates]


def record(
    over, now, days=(), *, since=None, recorded=None, entered=None, of="voc", maximum="40 ton", fill="mean"
):
    """`days` may be by line. `recorded` has each line's first and last instant, if it lacks any."""
    keys = f'of = "{of}"\nmaximum = "{maximum}"\nover = "{over}"\nfill = "{fill}"\ncitation = "Permit"'
    cap = plant_of(f"{MAT}[caps.one]\n{keys}").caps["one"]
    asked = Period(at(since) if since else at(now) - 1, at(now))
    today = datetime.fromtimestamp(asked.start, ZONE).date()
    first = min(today - RECENT, period_start(cap.over, today))
    by_line = days if isinstance(days, dict) else {"L1": days}
    by_line = {line: [one for one in own if one.day >= first] for line, own in by_line.items()}
    extents = [one and Period(*map(at, one)) for one in recorded or [("2020-01-01", now)]]
    months = {date.fromisoformat(f"{month}-01"): tons * TON for month, tons in (entered or {}).items()}
    return CapRecord(cap, asked, plant_of(MAT), first, by_line, extents, months)


def total(*arguments, **keys):
    (only,) = record(*arguments, **keys).totals()
    return only


def days_until_reached(over, now, *arguments, **keys):
    kept = record(over, now, *arguments, **keys)
    when = kept.reached(*kept.totals())
    return when and (when - at(now)) / DAY


def test_a_twelve_month_total_drops_its_oldest_month():
    """40 CFR 52.21(aa)(4)(i)(A): each month, the sum of the last twelve."""
    tons = [3.0, 3.1, 3.4, 3.2, 3.3, 3.5, 3.6, 3.4, 3.3, 3.2, 3.1, 3.0, 4.2, 2.7]
    days = [day(f"{2025 + n // 12}-{n % 12 + 1:02}-01", forming=worked(one)) for n, one in enumerate(tons)]
    totals = list(record("12 months", "2026-03-01", days, since="2025-12-01").totals())
    assert [one.total.value for one in totals] == approx([39.1, 40.3, 39.9])
    assert [one.left.value for one in totals] == approx([0.9, -0.3, 0.1])
    assert [one.exceeded for one in totals] == [False, True, False]
    assert totals[1].period == Period(at("2025-02-01"), at("2026-02-01"))


@pytest.mark.parametrize(
    ("over", "before", "first"),
    [
        ("day", "2026-08-19", "2026-08-20"),
        ("week", "2026-08-16", "2026-08-17"),  # a Monday
        ("month", "2026-07-31", "2026-08-01"),
        ("quarter", "2026-06-30", "2026-07-01"),
        ("half year", "2026-06-30", "2026-07-01"),
        ("year", "2025-12-31", "2026-01-01"),
        ("12 months", "2025-08-31", "2025-09-01"),
        ("30 days", "2026-07-21", "2026-07-22"),
        ("365 days", "2025-08-20", "2025-08-21"),
    ],
)
def test_a_period_begins_at_local_midnight_and_leaves_out_the_day_before(over, before, first):
    found = total(over, "2026-08-20 15:00", daily(before, 1, 100) + daily(first, 1, 2))
    assert (found.period, found.total.value) == (Period(at(first), at("2026-08-20 15:00")), approx(2))


def test_each_day_of_a_daily_cap_is_judged_up_to_the_last():
    days = daily("2026-03-07", 1, 41) + daily("2026-03-08", 1, 3) + daily("2026-03-09", 1, 4)
    totals = list(record("day", "2026-03-10", days, since="2026-03-07").totals())
    assert [one.total.value for one in totals] == approx([41, 3, 4])
    assert [one.period.seconds / HOUR for one in totals] == [24, 23, 24]  # the clocks go forward


@pytest.mark.parametrize(
    ("maximum", "tons", "exceeded"),
    [
        ("40 ton", 39.9999, False),
        ("40 ton", 40, False),
        ("40 ton", 40.0001, True),
        ("80000 lb", 40, False),
        ("80000 lb", 40.0001, True),
        ("40 Mg", 44.092, False),  # 40 Mg are 44.0925 tons
        ("40 Mg", 44.093, True),
        ("1 lb", 0, False),
    ],
)
def test_a_total_equal_to_its_cap_is_inside(maximum, tons, exceeded):
    assert total("year", "2026-02-01", daily("2026-01-05", 1, tons), maximum=maximum).exceeded is exceeded


def test_a_cap_on_hap_adds_the_hazardous_pollutants_and_no_other():
    hazardous = ("formaldehyde", "phenol", "methanol", "cos", "hf", "hcl", "chromium", "lead")
    names = (*hazardous, "voc", "phenolics", "co")
    emissions = {name: {"forming": worked(2**n)} for n, name in enumerate(names)}
    days = [replace(day("2026-01-01"), emissions=emissions)]
    assert total("year", "2026-02-01", days, of="hap").total.value == approx(255)


def test_a_cap_may_be_of_glass_or_of_hours():
    amounts = {"glass_pulled": worked(120), "operating_hours": Tally(kg=20 * HOUR, covered=20 * HOUR)}
    days = [day("2026-01-05", amounts=amounts, forming=worked(1))]
    assert total("year", "2026-02-01", days, of="glass_pulled").total.value == approx(120)
    assert total("year", "2026-02-01", days, of="operating_hours", maximum="6000 h").left.value == approx(
        5980
    )


@pytest.mark.parametrize(
    ("over", "now", "month", "tons"),
    [
        ("30 days", "2026-04-10 12:00", "2026-03", 20 / 31),  # 12 to 31 March
        ("30 days", "2026-04-29 12:00", "2026-03", 1 / 31),
        ("30 days", "2026-04-30 12:00", "2026-03", 0),
        ("30 days", "2026-03-16 12:00", "2026-02", 14 / 28),
        ("30 days", "2028-03-16 12:00", "2028-02", 14 / 29),
        ("12 months", "2026-04-10 12:00", "2026-03", 1),
        ("week", "2026-03-11 12:00", "2026-03", 3 / 31),  # both ends cut the month
    ],
)
def test_a_window_takes_its_share_of_an_entered_month_by_days(over, now, month, tons):
    year, number = month.split("-")
    began = f"{year}-{int(number) + 1:02}-01"
    found = total(over, now, recorded=[(began, "2030-01-01")], entered={month: 1})
    assert found.total.value == approx(tons)


@pytest.mark.parametrize(("entered", "added"), [(10, 7), (3.5, 0.5), (3, 0), (1, 0)])
def test_an_entered_month_tops_up_what_is_recorded_and_filled_and_never_lowers_it(entered, added):
    days = [day("2026-01-20", forming=worked(2, 16, gap=8)), *daily("2026-02-01", 1, 2.5)]
    recorded = [("2026-01-20", "2026-03-01")]
    found = total("year", "2026-03-01", days, recorded=recorded, entered={"2026-01": entered, "2026-02": 99})
    assert (found.recorded, found.filled, found.entered) == approx((4.5 * TON, TON, added * TON))
    assert (found.total.value, found.complete) == (approx(5.5 + added), True)
    assert any("entered" in note for note in found.notes) == (added > 0)


@pytest.mark.parametrize(
    ("recorded", "missing"),
    [
        ([("2026-01-01 00:00", "2026-03-01 00:00")], ()),
        ([("2026-01-01 00:01", "2026-03-01 00:00")], ("2026-01",)),
        ([("2026-01-01 00:00", "2026-02-28 23:00")], ()),  # the last hour may be open yet
        ([("2026-01-01 00:00", "2026-02-28 22:59")], ("2026-02",)),
        ([("2026-01-01", "2026-03-01"), ("2026-02-01", "2026-03-01")], ("2026-01",)),
        ([("2026-01-01", "2026-03-01"), None], ("2026-01", "2026-02")),
    ],
)
def test_a_month_is_missing_unless_every_lines_record_covers_it(recorded, missing):
    found = total("year", "2026-03-01", daily("2026-02-10", 1), recorded=recorded)
    assert (found.missing, found.complete, found.total.value) == (missing, not missing, approx(1))
    assert found.notes == ([f"the record lacks all or part of {', '.join(missing)}"] if missing else [])


def test_nothing_known_is_no_total_and_nothing_emitted_is_zero():
    unknown = total("year", "2026-03-01", recorded=[None], maximum="1 lb")
    assert (unknown.total.value, unknown.left.value, unknown.exceeded) == (None, None, False)
    assert total("year", "2026-03-01").total.value == 0


@pytest.mark.parametrize(("fill", "tons"), [("mean", 6 * 8 / 32), ("highest", 6 * 0.75)])
def test_time_without_data_is_filled_at_the_periods_own_rate(fill, tons):
    """40 CFR 52.21(aa)(12)(vii) lets the permit choose."""
    days = [
        day("2026-01-31", forming=worked(50, most_an_hour=9)),
        day("2026-02-01", forming=worked(2, 12, gap=4, most_an_hour=0.5)),
        day("2026-02-02", forming=worked(6, 20, gap=2, most_an_hour=0.75)),
    ]
    found = total("month", "2026-02-03", days, fill=fill)
    assert (found.total.value, found.complete) == (approx(8 + tons), True)
    assert found.notes == [f"{tons} ton is filled in for 6.0 h without data, at the {fill} rate"]


def test_a_period_without_a_figure_is_filled_from_the_time_around_it():
    days = [*daily("2026-01-31", 1, 5), day("2026-02-01", forming=worked(0, 0, gap=8))]
    assert total("month", "2026-02-03", days).total.value == approx(8 * 5 / 20)


@pytest.mark.parametrize(
    ("sources", "tons", "filled_hours", "unfilled_hours"),
    [
        ({"forming": worked(2, 20, gap=4), "curing": worked(9, 18, gap=6)}, 0.4 + 3, 6, 0),
        ({"forming": worked(9, 18, gap=6), "curing": worked(2, 20, gap=4)}, 3 + 0.4, 6, 0),
        ({"forming": worked(0, 0, gap=4), "curing": worked(0, 0, gap=3)}, 0, 0, 4),
        ({"forming": worked(2, 20, gap=4), "curing": worked(0, 0, gap=24)}, 0.4, 4, 24),
        ({"forming": worked(0, 0, gap=4), "curing": worked(0, 0, gap=4), "stacks": worked(10)}, 2, 4, 0),
    ],
)
def test_each_source_is_filled_at_its_own_rate_and_a_lines_hours_count_once(
    sources, tons, filled_hours, unfilled_hours
):
    days = [day("2026-02-01", **sources)]
    found = total("month", "2026-02-03", {"L1": days, "L2": days})
    assert (found.filled, found.filled_seconds, found.unfilled_seconds) == approx(
        (2 * tons * TON, 2 * filled_hours * HOUR, 2 * unfilled_hours * HOUR)
    )
    assert found.complete == (not unfilled_hours)
    assert any("no rate to fill" in note for note in found.notes) == (unfilled_hours > 0)


@pytest.mark.parametrize(
    ("over", "maximum", "days"),
    [
        ("year", "40 ton", 9),
        ("year", "364.5 ton", 333.5),  # noon on 31 December
        ("year", "365.5 ton", None),
        ("45 days", "44.5 ton", 13.5),
        ("45 days", "45.5 ton", None),  # from then on, a ton drops out as each is added
        ("36 months", "395.5 ton", 364.5),
        ("36 months", "396.5 ton", None),  # more than a year ahead
    ],
)
def test_the_forecast_at_a_ton_a_day_after_31_tons(over, maximum, days):
    assert days_until_reached(over, "2026-02-01", daily("2026-01-01", 31), maximum=maximum) == approx(days)


def test_the_forecast_counts_the_months_that_drop_out():
    """31 tons in January, and 30 more in the November that drops out as February begins."""
    days = daily("2025-11-01", 1, 30) + daily("2026-01-01", 31)
    assert days_until_reached("3 months", "2026-02-01", days, maximum="70 ton") == approx(39)


def test_the_forecast_goes_by_today_and_the_30_days_before():
    days = daily("2026-01-01", 1, 9) + daily("2026-01-02", 1, 6) + daily("2026-02-01", 1, 0.1)
    assert days_until_reached("year", "2026-02-01 12:00", days) == approx((40 - 15.1) / (6.1 / 30.5))


def test_a_young_records_forecast_goes_by_its_own_days_with_their_gaps_filled():
    days = [day("2026-01-30", forming=worked(2, 12, gap=12))]
    recorded = [("2026-01-30", "2026-02-01"), None]
    assert days_until_reached("year", "2026-02-01", days, recorded=recorded) == approx((40 - 4) / 2)


@pytest.mark.parametrize(
    ("tons", "recorded", "days"),
    [
        (1, ("2026-01-01", "2026-01-30 00:00"), 11),
        (1, ("2026-01-01", "2026-01-29 23:59"), None),
        (0, ("2026-01-01", "2026-02-01"), None),
        (0, None, None),
    ],
)
def test_an_idle_plant_or_a_record_over_two_days_old_has_no_forecast(tons, recorded, days):
    found = days_until_reached("year", "2026-02-01", daily("2026-01-01", 29, tons), recorded=[recorded])
    assert found == approx(days)


@pytest.mark.parametrize(
    ("over", "tons", "days"),
    [("day", 0.25, 0.25), ("day", 0.75, None), ("month", 20, 20), ("2 months", 58.25, 58.25)],
)
def test_the_forecast_of_a_period_in_which_nothing_is_spent_yet(over, tons, days):
    """A ton a day, all of it in January. Today's rate says nothing of a period that begins after today."""
    spent = daily("2026-01-02", 1, 30.5)
    assert days_until_reached(over, "2026-02-01 12:00", spent, maximum=f"{tons} ton") == approx(days)
