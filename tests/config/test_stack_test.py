from datetime import time

import pytest

from monitor.plant.errors import InputError
from tests.support.clock import at
from tests.support.record import DROP
from tests.support.stack_tests import run


def test_all_mistakes_are_named_at_once(record):
    one = run("2026-04-14 08:00", loi=16, volume="95 acf", parameters={"scrubber.presure_drop": [8]})
    with pytest.raises(InputError) as raised:
        record.report([one], product="Duck board", agncy="x")
    assert [problem.split(": ")[1] for problem in raised.value.problems] == [
        "agncy",
        "product",
        "runs[1].loi",
        "runs[1].stacks[1].sample_volume",
        "runs[1].parameters.scrubber.presure_drop",
    ]
    assert "did you mean agency?" in str(raised.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minutes": -5}, "end: must be after"),
        ({"loi": "100 %"}, "under 100 %"),
        ({"voc": -1}, "zero or more"),
        ({"stacks": []}, "one or more"),
        ({"end": "2026-04-14"}, "not a date with a time"),
        ({"parameters": {DROP: ["8 gpm"]}}, "not in a unit like"),
        ({"parameters": {DROP: [True]}}, "not a reading"),
        ({"parameters": {"esp.primary_voltage_1": [400]}}, "write each with its own"),
    ],
)
def test_what_cannot_be_is_refused(record, change, message):
    with pytest.raises(InputError, match=message):
        record.report([run("2026-04-14 08:00", **change)])


def test_short_forms(record):
    pulls = [
        {"at": when, "line_speed": "60 fpm", "mat_weight": "0.4 lb/ft2"} for when in ("23:30", time(0, 30))
    ]
    parameters = {"esp": {"solids": "9000 ppm"}, f"L1.{DROP}": [8, "2 kPa"]}
    report = record.report([run("2026-04-14 23:00", parameters=parameters) | {"pulls": pulls}], product=40)
    [one] = report.runs
    assert report.product == "Duct board"
    assert [(p.at, p.mat_width.value) for p in one.pulls] == [
        (at("2026-04-14 23:30"), 8),
        (at("2026-04-15 00:30"), 8),
    ]
    assert one.parameters["esp.solids"].values == pytest.approx([0.9])
    assert one.parameters[DROP].values == pytest.approx([8, 8.03], abs=0.01)
