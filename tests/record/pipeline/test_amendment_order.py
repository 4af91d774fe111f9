"""Amendments, lab results and withdrawals end in the same figures, in whatever order they come.

Two rescales of one signal, and two causes for one invalid time, go by the order entered instead;
`test_amending` holds them to that.
"""

import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.changes.kinds.results import draft_gauge, draft_loi
from monitor.store.store import Store
from tests.support.amending import amend, figures, take_back
from tests.support.clock import FakeClock
from tests.support.plants import CONFIG
from tests.support.record import DROP, SampleRecord, during
from tests.support.stack_tests import run

LIMITED = f"""{CONFIG}
[lines.L1.limits.hot]
signal = "esp.inlet_temperature"
maximum = "120 degF"
block = "3 h"
citation = "permit 7"
"""
TODAY = LIMITED.replace("value = 8,", "value = 9,").replace("120 degF", "100 degF")

STEPS = (
    lambda record: amend(record, "invalid", "08:10:30", "13:00", signal=DROP),
    lambda record: amend(record, "invalid", "15:00", signal="mat_weight"),
    lambda record: amend(record, "invalid", "11:30", "12:40", signal="product"),
    lambda record: amend(record, "rescale", "07:00", "14:30", signal=DROP, factor="1.5", offset="-1"),
    lambda record: amend(record, "rescale", "09:00", "18:00", signal="line_speed", factor="0.9"),
    lambda record: amend(record, "rescale", "13:00", "14:00", signal="esp.inlet_temperature", factor="0.5"),
    lambda record: amend(record, "stopped", "16:00", "17:30"),
    lambda record: amend(record, "restate", "10:00", "17:00"),
    lambda record: record.enter(draft_loi, at="2026-05-12 06:05", value="15 %"),
    lambda record: record.enter(draft_loi, at="2026-05-12 12:30", value="4.5 %"),
    lambda record: record.enter(draft_gauge, at="2026-05-12 12:30", signal=DROP, value="3"),
)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Two shifts with a hole, and a stack test that takes all it can from their first six hours."""
    folder = tmp_path_factory.mktemp("recorded")
    history = (
        lambda minute: {DROP: 8 + minute % 7 / 10},
        during(0, 360, product=40, line_speed=62.5, mat_weight=0.4),
        during(400, 520, drop=4),
        during(420, 560, esp__inlet_temperature=140),
    )
    with Store(folder / "data", FakeClock().now) as store:
        record = SampleRecord(store, folder, LIMITED)
        record.run(0, 600, *history)
        record.run(720, 960, *history)
        left_out = dict.fromkeys(("pulls", "parameters", "loi", "binder_rate"))
        record.file_test([run(f"2026-05-12 {hour:02}:00", **left_out) for hour in (6, 8, 10)])
    return folder


def final_figures(recorded, folder, steps):
    """A step that comes a second time is withdrawn."""
    shutil.copytree(recorded, folder, dirs_exist_ok=True)
    with Store(folder / "data", FakeClock().now) as store:
        record, receipts = SampleRecord(store, folder, TODAY), {}
        for step in steps:
            if step in receipts:
                take_back(record, receipts.pop(step))
            else:
                receipts[step] = STEPS[step](record)
        return figures(record)


def test_amendments_made_backwards_with_one_withdrawn_give_the_same_figures(recorded, tmp_path):
    first, *others = range(len(STEPS))
    found = final_figures(recorded, tmp_path / "roundabout", [first, *reversed(others), first])
    assert found == final_figures(recorded, tmp_path / "straight", others)


@pytest.mark.slow
@settings(max_examples=6)
@given(steps=st.lists(st.integers(0, len(STEPS) - 1), min_size=6, max_size=14))
def test_only_what_stands_counts_and_not_the_way_to_it(recorded, tmp_path_factory, steps):
    standing = sorted(step for step in set(steps) if steps.count(step) % 2)
    found, expected = (
        final_figures(recorded, tmp_path_factory.mktemp("way"), way) for way in (steps, standing)
    )
    for kind in expected:
        assert found[kind] == expected[kind], kind
