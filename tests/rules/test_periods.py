"""The causes of exceedances and downtime, 40 CFR 60.7(c) and (d), and how periods join. Times are seconds."""

import pytest

from monitor.plant.ledger.facts import Entry
from monitor.rules.periods import Category, Cause, Downtime, Exceedance, explained, merged
from monitor.rules.reporting.events import events
from tests.rules.cases import FLOW, INCINERATOR, limits_of, signal_id

FIREBOX = signal_id("burner.temperature")
OWN = 'limits.own = { signal = "burner.temperature", minimum = "1500 degF", block = "3 h", citation = "4" }'


@pytest.fixture(scope="module")
def limit():
    return limits_of(FLOW + INCINERATOR + OWN)["burner.temperature"]


@pytest.fixture
def exceedance(limit):
    def made(start=600, end=1200, **keys):
        return Exceedance(line="L", at=start, end=end, signal=FIREBOX, limit=limit, **keys)

    return made


def downtime(start=600, end=1200, **keys):
    return Downtime(line="L", at=start, end=end, signal=FIREBOX, **keys)


def entry(fact, number=1, author="ann"):
    return Entry(
        seq=number,
        recorded=0,
        author=author,
        reason="",
        key=str(number),
        revision=1,
        withdrawn=False,
        fact=fact,
    )


def cause(category=None, **keys):
    whole = {"line": "L", "at": 0, "end": 9000, "of": "exceedance"}
    return Cause(category=category and Category(category), **whole | keys)


def told(period, *causes):
    return explained(entry(period), period, [entry(one, number) for number, one in enumerate(causes, 9)])


@pytest.mark.parametrize(
    ("flagged", "of_exceedance", "of_downtime"),
    [
        ({}, "unknown", "unknown"),
        ({"wash": 299}, "unknown", "unknown"),
        ({"wash": 300}, "control-equipment", "other-known"),
        ({"off": 300}, "control-equipment", "other-known"),
        ({"calibrating": 300}, "other-known", "calibration"),
        ({"calibrating": 300, "off": 600}, "other-known", "calibration"),
    ],
)
def test_a_status_explains_a_period_that_it_covers_half_of(exceedance, flagged, of_exceedance, of_downtime):
    assert told(exceedance(flagged=flagged)).cause == of_exceedance
    assert told(downtime(flagged=flagged)).cause == of_downtime


@pytest.mark.parametrize(
    ("keys", "explains"),
    [
        ({"end": 600}, False),
        ({"end": 601}, True),
        ({"at": 1199}, True),
        ({"at": 1200}, False),
        ({"of": "downtime"}, False),
        ({"signals": (FIREBOX,)}, True),
        ({"signals": (signal_id("pull_rate"),)}, False),
    ],
)
def test_a_cause_explains_the_periods_of_its_kind_and_signal_that_it_overlaps(exceedance, keys, explains):
    assert told(exceedance(), cause("process", **keys)).cause == ("process" if explains else "unknown")


JAM = cause("process", text="a jam", action="cleared")
NOTED = cause(text="a jam")


@pytest.mark.parametrize(
    ("flagged", "causes", "expected"),
    [
        ({"off": 600}, [cause("process")], ("process", "", "")),
        ({"off": 600}, [cause("control-equipment")], ("control-equipment", "", "")),
        ({"off": 600}, [cause("process", text="a dip", yields=True)], ("process", "a dip", "")),
        ({}, [JAM, cause("other-known")], ("other-known", "", "cleared")),
        ({}, [JAM, cause("process", action="relit")], ("process", "a jam", "relit")),
        ({}, [JAM, cause(text="a tear")], ("process", "a tear", "cleared")),
        ({}, [NOTED, cause("process")], ("process", "a jam", "")),
        ({}, [JAM, cause("other-known", text="a dip", yields=True)], ("process", "a jam", "cleared")),
        ({}, [JAM, cause(text="a dip", action="relit", yields=True)], ("process", "a jam", "cleared")),
        ({}, [cause("process"), cause("other-known", text="a dip", yields=True)], ("process", "", "")),
        ({}, [cause("process"), cause("process", action="relit", yields=True)], ("process", "", "relit")),
        ({}, [NOTED, cause("process", text="a dip", yields=True)], ("process", "a jam", "")),
    ],
)
def test_a_later_word_goes_first_unless_it_yields(exceedance, flagged, causes, expected):
    found = told(exceedance(flagged=flagged), *causes)
    assert (found.cause, found.text, found.action) == expected


def test_periods_that_meet_are_one_with_the_size_of_both(exceedance):
    parts = [
        exceedance(0, 60, lowest=1400, highest=1420, flagged={"off": 60, "wash": 5}),
        exceedance(60, 120, lowest=1410, highest=1490, flagged={"off": 30, "calibrating": 7}),
        exceedance(121, 180, lowest=1300, highest=1300),
        exceedance(180, 240, lowest=1350, highest=1350),
        exceedance(240, 300, lowest=1200, highest=1200, by_hand=True),
    ]
    assert [(one.at, one.end, one.lowest, one.highest, one.flagged) for one in merged(parts[::-1])] == [
        (0, 120, 1400, 1490, {"off": 90, "wash": 5, "calibrating": 7}),
        (121, 240, 1300, 1350, {}),
        (240, 300, 1200, 1200, {}),
    ]


def test_an_open_period_goes_on_until_five_minutes_after_its_next_average_is_due(exceedance):
    for period, seconds in ((exceedance(), 3 * 3600), (exceedance(by_hand=True), 60), (downtime(), 60)):
        still_open = explained(entry(period.opened()), period, [])
        assert [still_open.live(1200 + seconds + late) for late in (299, 300)] == [True, False]
        assert not told(period).live(1200)


def test_an_event_runs_from_its_first_period_to_its_last(exceedance):
    (event,) = events(told(exceedance(start, start + 60)) for start in (1920, 0, 960))
    assert (event.first.fact.at, event.period.start, event.period.end, event.seconds()) == (0, 0, 1980, 180)


def test_an_exceedance_read_by_hand_is_stored_apart_from_the_monitors(exceedance):
    assert [exceedance(by_hand=by_hand).key.split("/")[-2] for by_hand in (True, False)] == [
        "hand",
        "monitor",
    ]
