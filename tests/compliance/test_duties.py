import pytest

from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.permit import draft_done
from monitor.compliance.due import due
from monitor.plant.errors import InputError
from monitor.plant.times import iso
from tests.support.clock import ZONE, at
from tests.support.permits import CUPOLA

DUTY = 'duties.look = { what = "a look at the stack", every = "day", citation = "Permit 7" }\n'


def test_a_daily_duty_counts_operating_days(works):
    plant = works(CUPOLA + DUTY)
    plant.feed("2026-03-02", 5 * 24, MW__feed_rate=[6] * 48 + [0] * 24 + [6] * 48)
    for day in (2, 5):
        plant.enter(draft_done, duty="MW.look", at=f"2026-03-0{day} 10:00")
    (found,) = plant.standing()["duties"]
    assert (found["name"], found["line"], found["missed"], found["citation"]) == ("look", "MW", 2, "Permit 7")
    (owed,) = due(plant, at("2026-03-07 08:00"))
    assert (iso(owed.due, ZONE)[:16], owed.overdue) == ("2026-03-06T23:59", True)
    plant.enter(draft_done, duty="look", at="2026-03-07 07:00")
    assert not due(plant, at("2026-03-07 08:00"))[0].overdue


def test_a_new_duty_is_not_missed_in_the_time_before_it(works):
    plant = works(CUPOLA)
    plant.feed("2026-03-02", 48, MW__feed_rate=6)
    plant.configure(CUPOLA + DUTY)
    plant.feed("2026-03-04", 24, MW__feed_rate=6)
    assert plant.standing()["duties"][0]["missed"] == 1


def test_a_duty_with_a_result_is_met_only_by_that(record):
    with pytest.raises(InputError, match="woolwatch record solids"):
        record.enter(draft_done, duty="L1.esp.solids")
    with pytest.raises(InputError, match="unknown duty"):
        record.enter(draft_done, duty="sweep")


def test_a_flood_of_exceedances_is_one_duty_and_a_cause_meets_it(works):
    plant = works(
        CUPOLA + 'limits.hot = { signal = "afterburner.temperature", minimum = "1 degF", citation = "P" }'
    )
    plant.feed("2026-03-02", 1000, step=60, MW__feed_rate=6, MW__afterburner__temperature=[0, 9] * 500)
    owed = due(plant, at("2026-04-01"))
    assert len(owed) == 101 and "up to 400 earlier exceedances in 2026H1" in owed[0].what
    plant.enter(draft_cause, at="2026-03-02", cause="process", of="exceedance")
    assert due(plant, at("2026-04-01")) == []


def test_a_line_that_left_the_config_keeps_the_duties_that_it_missed(works):
    plant = works(CUPOLA + DUTY + 'duties.tune = { what = "tuning", every = "year", citation = "Permit 8" }')
    plant.feed("2026-03-02", 48, MW__feed_rate=6)
    plant.configure(CUPOLA.replace("lines.MW", "lines.Other"))
    assert [(one["line"], one["name"], one["missed"]) for one in plant.standing()["duties"]] == [
        ("MW", "look", 2),
        ("MW", "tune", 0),
    ]
