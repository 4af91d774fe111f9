from monitor.changes.kinds.causes import draft_cause
from monitor.plant.times import MINUTE
from monitor.rules.reporting.events import events
from tests.support.record import during

TRIP = {"esp__water_flow": 0, "esp__secondary_voltage_1": 0}


def shapes(found):
    return sorted((len(event.periods), event.seconds() / MINUTE) for event in events(found))


def test_one_trip_is_one_event_and_its_overlapping_minutes_count_once(record):
    record.file_test()
    record.run(0, 120, during(10, 20, **TRIP), during(15, 25, esp__secondary_current_1=0))
    assert shapes(record.exceedances()) == [(3, 15)]


def test_a_pause_of_more_than_a_quarter_hour_ends_an_event(record):
    record.file_test()
    record.run(0, 120, *(during(first, first + 2, drop=1) for first in (10, 27, 45)))
    assert shapes(record.exceedances()) == [(1, 2), (2, 4)]


def test_two_devices_are_one_event_only_once_somebody_gives_them_one_cause(record):
    record.file_test()
    record.run(0, 60, during(10, 20, drop=1, **TRIP))
    assert shapes(record.exceedances()) == [(1, 10), (2, 10)]
    record.enter(draft_cause, at="2026-05-12", cause="process", text="A power dip")
    assert shapes(record.exceedances()) == [(3, 10)]
