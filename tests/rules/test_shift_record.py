"""A control parameter is recorded at least every 4 hours: 40 CFR 60.684(a) and (b)."""

import pytest

from monitor.plant.times import Period
from monitor.rules.shift_record import reading_slots

HOUR = 3600


@pytest.mark.parametrize(
    ("hours", "slots"),
    [
        (8, [(6, 8), (8, 10), (10, 12), (12, 14)]),
        (7, [(6, 8), (8, 10), (10, 12), (12, 13)]),
        (1, [(6, 7)]),
    ],
)
def test_readings_anywhere_in_two_neighbouring_slots_are_at_most_4_hours_apart(hours, slots):
    found = reading_slots(Period(6 * HOUR, (6 + hours) * HOUR))
    assert [(slot.start / HOUR, slot.end / HOUR) for slot in found] == slots
