import pytest
from pytest import approx

from monitor.changes import corrections
from monitor.changes.entering import Signed
from monitor.changes.kinds.permit import draft_total
from monitor.compliance.caps import cap_totals
from monitor.plant.errors import InputError
from monitor.plant.times import Period
from monitor.watch.board import Board
from monitor.watch.upkeep import watch_standing
from tests.support.clock import at
from tests.support.permits import CUPOLA


def cap(of="so2", maximum="40 ton", over="12 months", more=""):
    keys = f'of = "{of}"\nmaximum = "{maximum}"\nover = "{over}"\ncitation = "Permit"'
    return f"{CUPOLA}[caps.cap]\n{keys}\n{more}"


def enter_months(plant, year, tons):
    for number, value in enumerate(tons):
        plant.enter(draft_total, month=f"{year + number // 12}-{number % 12 + 1:02}", value=str(value))


def standing_at(plant, clock, now):
    clock.time = at(now)
    return plant.standing(None)["caps"][0]


def test_twelve_months_roll(works):
    plant = works(cap())
    enter_months(plant, 2025, [3.0, 3.1, 3.4, 3.2, 3.3, 3.5, 3.6, 3.4, 3.3, 3.2, 3.1, 3.0, 4.2])
    plant.feed("2026-02-01", 28 * 24, MW__feed_rate=2.7 * 2000 / 8 / (28 * 24))
    months = cap_totals(plant, Period(at("2025-12-01"), at("2026-03-01")), at("2026-06-01"))
    assert [(one.total.value, one.exceeded, one.complete) for one in months] == [
        (approx(39.1), False, True),
        (approx(40.3), True, True),
        (approx(39.9), False, True),
    ]


def test_months_before_the_record_are_missing_until_entered(works, clock):
    plant = works(cap(over="3 months"))
    plant.feed("2026-02-27", 72, MW__feed_rate=5)
    found = standing_at(plant, clock, "2026-03-02")
    assert (found["total"]["value"], found["missing_months"]) == (approx(1.44), ["2026-01", "2026-02"])
    enter_months(plant, 2026, [30, 9])
    found = standing_at(plant, clock, "2026-03-02")
    assert (found["total"]["value"], found["missing_months"], found["exceeded"]) == (approx(39.48), [], False)
    entry = str(corrections.list_entries(plant, kinds=["total"])[0].seq)
    plant.change(corrections.correct, Signed("engineer", "typo"), number=entry, changes={"value": "31"})
    assert standing_at(plant, clock, "2026-03-02")["exceeded"]


def test_nothing_known_is_not_zero(works, clock):
    assert standing_at(works(cap()), clock, "2026-03-02")["total"] == {"value": None, "unit": "ton"}


@pytest.mark.parametrize(("fill", "pounds"), [("mean", 8 * 6 * 24), ("highest", 8 * (6 * 20 + 7 * 4))])
def test_time_without_data_is_filled_and_labelled(works, clock, fill, pounds):
    plant = works(cap(maximum="1100 lb", over="day", more=f'fill = "{fill}"'))
    plant.feed("2026-03-02", 24, MW__feed_rate=[5] * 10 + [None] * 4 + [7] * 10)
    (day,) = cap_totals(plant, Period(at("2026-03-02"), at("2026-03-03")), clock.now())
    assert (day.total.value, day.exceeded) == (approx(pounds), True)
    assert f"4.0 h without data, at the {fill} rate" in day.notes[0]


def test_a_day_without_any_data_is_filled_from_the_days_around_it(works, clock):
    plant = works(cap(maximum="900 lb", over="day"))
    plant.feed("2026-03-02", 24, MW__feed_rate=5)
    plant.feed("2026-03-04", 24, MW__feed_rate=5)
    found = standing_at(plant, clock, "2026-03-06")
    assert [(one["start"][:10], one["total"]["value"]) for one in found["exceedances"]] == [
        (f"2026-03-0{day}", approx(960)) for day in (2, 3, 4)
    ]


@pytest.mark.parametrize(
    ("of", "maximum", "lines", "total"),
    [
        ("operating_hours", "100 h", "", 30),
        ("operating_hours", "100 h", 'lines = ["B"]', 10),
        ("melt", "100 Mg", "", 160 * 0.90718474),
        ("feed", "100 ton", 'lines = ["MW"]', 100),
    ],
)
def test_a_cap_adds_its_lines_in_the_unit_of_its_maximum(works, clock, of, maximum, lines, total):
    plant = works(CUPOLA.replace("MW", "B") + cap(of, maximum, "month", lines))
    plant.feed("2026-03-01", 20, MW__feed_rate=5, B__feed_rate=[6, 0] * 10)
    found = standing_at(plant, clock, "2026-03-01 20:00")
    assert (found["total"]["value"], found["exceeded"]) == (approx(total), of == "melt")


def test_an_alarm_comes_well_before_the_cap(works, clock):
    """Half a ton a day, on top of 30 tons that do not drop out before December."""
    plant = works(cap())
    enter_months(plant, 2025, [0] * 11 + [30])
    plant.feed("2026-01-01", 48, MW__feed_rate=1000 / 8 / 24)
    assert standing_at(plant, clock, "2026-01-03")["forecast"][:13] in ("2026-01-21T00", "2026-01-20T23")
    watch_standing(plant, board := Board(plant), clock.now())
    assert "will at this rate be reached in January 2026" in board.standing["cap", "caps.cap"].message


def test_history_that_ends_over_a_cap_raises_its_alarm(works):
    plant = works(cap(maximum="900 lb", over="day"))
    plant.feed("2026-03-02", 24, MW__feed_rate=5)
    assert "is exceeded" in Board(plant).standing["cap", "caps.cap"].message


def test_the_forecast_lets_old_months_drop_out(works, clock):
    """A ton in ten days makes 36.5 a year; January's 35 tons are gone with the month."""
    plant = works(cap())
    enter_months(plant, 2025, [0, 35] + [0] * 10)
    plant.feed("2026-01-01", 48, MW__feed_rate=200 / 8 / 24)
    found = standing_at(plant, clock, "2026-01-03")
    assert (found["forecast"], found["near"]) == (None, False)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"month": "March"}, "is not a month"),
        ({"month": "2099-01"}, "is not a month|has not ended"),
        ({"value": "3 gpm"}, "not in a unit like ton"),
        ({"value": "-3"}, "cannot be"),
        ({"value": "6200"}, "more than the whole cap"),
        ({"cap": "voc"}, "unknown cap"),
    ],
)
def test_a_monthly_total_is_checked(works, typed, message):
    with pytest.raises(InputError, match=message):
        works(cap()).enter(draft_total, **{"month": "2025-03", "value": "3"} | typed)
