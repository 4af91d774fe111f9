"""However history is cut, and in whatever order it and the entries come, the final figures are the same."""

from functools import partial
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.changes.corrections import correct
from monitor.changes.entering import Signed
from monitor.changes.kinds.causes import draft_cause
from monitor.changes.kinds.log import draft_binder
from monitor.changes.kinds.results import draft_gauge, draft_loi, draft_solids
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.rules.stack_test import FiledTest
from monitor.store.store import Store
from tests.support.clock import FakeClock
from tests.support.plants import CONFIG, STEADY
from tests.support.record import DROP, SampleRecord, during, timeline
from tests.support.stack_tests import run

PLANT = f"""{CONFIG}signals.wash = {{}}

[lines.L1.limits.hot]
signal = "esp.inlet_temperature"
maximum = "120 degF"
block = "3 h"
citation = "permit 7"
"""
MINUTES = 1500
HOLE = range(1150, 1200)
HISTORY = (
    lambda minute: {"scrubber.wash": 0, DROP: 8 + minute % 7 / 10},
    during(0, 900, product=40, line_speed=62.5, mat_weight=0.4),
    during(380, 500, drop=4),
    during(400, 470, scrubber__wash=1),
    during(440, 441, drop=1),
    during(600, 700, drop=None),
    during(720, 1000, esp__inlet_temperature=140),
    during(800, 830, line_speed=0),
    during(1020, 1040, **dict.fromkeys(STEADY), scrubber__wash=None),
    during(1050, 1120, esp__water_flow=200),
    during(1470, MINUTES, drop=12),
)


def history(record, cuts):
    edges = sorted({0, HOLE.start, HOLE.stop, MINUTES, *cuts})
    return [
        partial(record.run, first, stop, *HISTORY) for first, stop in pairwise(edges) if first not in HOLE
    ]


def mistyped_loi(record):
    [entry] = record.enter(draft_loi, at="2026-05-13 01:00", value="6 %").entries
    changes = {"at": "2026-05-12 21:30", "value": "4.5 %"}
    record.change(correct, Signed("lab", "misread"), number=str(entry.seq), changes=changes)


def people(record):
    left_out = {"pulls": None, "parameters": None, "loi": None, "binder_rate": None}
    enter = lambda recorder, time, **typed: partial(record.enter, recorder, at=f"2026-05-12 {time}", **typed)  # noqa: E731
    return [
        partial(record.file_test, [run(f"2026-05-12 {hour:02}:00", **left_out) for hour in (6, 8, 10)]),
        partial(mistyped_loi, record),
        enter(draft_loi, "06:05", value="15 %"),
        enter(draft_solids, "07:00", value="1 %"),
        enter(draft_solids, "20:00", value="2 %"),
        enter(draft_gauge, "16:30", signal=DROP, value="3"),
        enter(draft_binder, "15:00", binder_type="acrylic"),
        partial(
            record.enter,
            draft_cause,
            Signed("operator", force=True),
            at="2026-05-12 23:45",
            signal="esp.water_flow",
            cause="process",
        ),
    ]


def final_figures(folder, cuts, arrange):
    with Store(folder / "data", FakeClock().now) as store:
        record = SampleRecord(store, folder, PLANT)
        for step in arrange([*history(record, cuts), *people(record)]):
            step()
        facts = {
            kind.KIND: [e.fact for e in store.ledger.current(kind)]
            for kind in (ShiftRecord, Reading, FiledTest)
        }
        listed = [*record.exceedances(), *record.downtime()]
        return facts | {
            "periods": [(one.fact, one.ongoing, one.cause) for one in listed],
            "timeline": timeline(listed),
        }


@pytest.fixture(scope="module")
def in_order(tmp_path_factory):
    return final_figures(tmp_path_factory.mktemp("ordered"), (), list)


def test_the_history_holds_every_kind_of_period(in_order):
    assert in_order["timeline"] == [
        (DROP, "12:20", "14:20"),
        (DROP, "16:30", "17:40"),
        ("esp.inlet_temperature", "18:00", "19:20"),
        ("esp.inlet_temperature", "19:50", "23:00"),
        ("esp.solids", "20:00", "07:00"),
        ("esp.inlet_temperature", "23:15", "00:00"),
        ("esp.water_flow", "23:30", "00:40"),
        (DROP, "06:30", "07:00"),
        (DROP, "16:00", "17:40"),
        ("", "23:00", "23:20"),
        ("", "01:10", "02:00"),
    ]


def test_the_figures_are_the_same_when_everything_arrives_backwards(in_order, tmp_path):
    assert final_figures(tmp_path, (MINUTES // 3, MINUTES // 2), reversed) == in_order


@pytest.mark.slow
@settings(max_examples=20)
@given(
    cuts=st.lists(st.integers(1, MINUTES - 1), min_size=2, max_size=6),
    random=st.randoms(use_true_random=True),
)
def test_arrival_order_does_not_change_the_final_figures(in_order, tmp_path_factory, cuts, random):
    shuffled = final_figures(
        tmp_path_factory.mktemp("shuffled"), cuts, lambda steps: random.sample(steps, len(steps))
    )
    for kind, expected in in_order.items():
        assert shuffled[kind] == expected, kind
