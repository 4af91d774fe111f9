from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor.compliance.shift_log import shift_log
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.lines import EmissionSource, Process
from monitor.plant.times import ALL_TIME, DAY, Period
from monitor.plant.units import KG_PER_LB, Dimension, Unit
from monitor.record.figures import read_figures
from monitor.record.pipeline.shifts import reconcile_shifts
from monitor.record.record import Record
from monitor.record.totals import totals, totals_document
from monitor.store.store import Store
from tests.support.estimates import DUCT, R19, START, ZONE, filed, mean, plant_with, record
from tests.support.record import record_in

MONTH_END = datetime(2026, 10, 31, 14, tzinfo=ZONE).timestamp()
"""The month ends ten hours later, and then the clocks go back."""
STRETCHES = st.lists(
    st.tuples(
        st.integers(1, 800).map(lambda quarters: quarters / 4),
        st.fixed_dictionaries(
            {
                "product": st.sampled_from([19, 40, None]),
                "line_speed": st.sampled_from([0, 61.5, 100, None]),
                "mat_width": st.just(8),
                "mat_weight": st.floats(0.1, 0.5),
                "scrubber.pressure_drop": st.sampled_from([4, 8, None]),
            }
        ),
    ),
    max_size=4,
).map(lambda stretches: [(500, R19), *stretches, (940 - sum(length for length, _ in stretches) + 60, DUCT)])
"""Three whole shifts."""


def rows(store, plant, by, pollutant="voc", period=ALL_TIME, *, line="L1"):
    found = totals_document(totals(Record(store, plant), by, period), plant.site, pollutant)
    return [row for row in found if row["line"] == line]


def mass(found):
    return sum(row["mass"]["value"] or 0 for row in found)


def test_a_total_stands_beside_its_uncovered_hours(store):
    plant = plant_with()
    record(store, plant, (60, R19), (30, R19 | {"line_speed": 0}))
    record(store, plant, (60, R19), start=START + 2 * 3600)
    [row] = rows(store, plant, "month")
    assert (row["period"], row["source"], row["methods"]) == ("2026-05", "rotary-spin", ["ap-42"])
    assert (row["operating_hours"], row["uncovered_hours"]) == (2.5, 0.5)
    assert (row["mass"]["value"], row["filled"]["value"]) == approx((2 * 24.5376, 2.5 * 24.5376))


def test_time_with_no_estimate_has_no_total(store):
    plant = plant_with()
    record(store, plant, (60, R19 | {"mat_weight": None}))
    [row] = rows(store, plant, "day")
    assert (row["mass"]["value"], row["filled"]["value"], row["uncovered_hours"]) == (None, None, 1)


def test_twelve_months_reach_back_before_the_period_and_no_further(store):
    plant = plant_with()
    for days in (0, 31, 365):
        record(store, plant, (60, R19), start=START + days * DAY)
    found = rows(store, plant, "12-months", period=Period(START + 340 * DAY, START + 400 * DAY))
    assert [row["period"] for row in found] == ["2027-04", "2027-05"]
    assert [row["mass"]["value"] for row in found] == approx([2 * 24.5376] * 2)
    assert found[1]["start"] == "2026-06-01T00:00:00-05:00"


def test_a_furnace_counts_in_the_plant_and_not_against_the_line(store):
    fed = R19 | {"feed_rate": 10}
    plant = plant_with(fed, sources=(EmissionSource(name="melter", kind="wool-furnace-regenerative"),))
    record(store, plant, (60, fed))
    assert mean(store, "pm_rate") == approx(50.6088)
    assert mass(rows(store, plant, "year", "pm", line=None)) == approx(50.6088 + 300)


def test_what_a_test_found_is_not_shared_out_among_several_sources(store):
    plant = plant_with(process=Process.FLAME_ATTENUATION, controls=())
    record(store, plant, (120, R19))
    store.ledger.append(filed(START + 3600))
    found = {row["source"]: row["mass"]["value"] / 6.84 for row in rows(store, plant, "day")}
    assert found == approx({"flame-forming": 0.3, "flame-curing": 7, "stacks": 3})


@settings(max_examples=12)
@given(STRETCHES, st.integers(1, 89_999))
def test_minutes_shifts_days_and_months_add_up(stretches, cut):
    plant = plant_with()
    with TemporaryDirectory() as folder, Store(Path(folder)) as store:
        period = record(store, plant, *stretches, start=MONTH_END)
        store.ledger.append(filed(MONTH_END + 4000))
        store.ledger.append(LoiResult(line="L1", at=MONTH_END + 9000, value=0.07))
        reconcile_shifts(store, plant, "L1", period, "test", "")
        pieces = (Period(period.start, period.start + cut), Period(period.start + cut, period.end))
        parts = [part for piece in pieces for part in read_figures(store, "L1", piece)]
        by_minute = sum(np.nansum(p.emissions["voc"].rate * p.minutes.seconds) for p in parts) / KG_PER_LB
        assert sum(e.fact.voc.value or 0 for e in shift_log(record_in(store), None, ALL_TIME)) == approx(
            by_minute
        )
        assert [mass(rows(store, plant, by)) for by in ("day", "month", "year")] == approx([by_minute] * 3)
        assert mass(rows(store, plant, "12-months")[-1:]) == approx(by_minute)


@settings(max_examples=12)
@given(STRETCHES)
def test_us_and_metric_descriptions_of_a_plant_agree(stretches):
    units = {
        "line_speed": Unit("m/min", Dimension.SPEED, 1 / 60),
        "mat_width": Unit("m", Dimension.LENGTH),
        "mat_weight": Unit("g/m2", Dimension.AREA_WEIGHT, 0.001),
    }
    scales = {"line_speed": 0.3048, "mat_width": 0.3048, "mat_weight": 4882.42763638}
    in_metric = [
        (length, {name: value and value * scales.get(name, 1) for name, value in row.items()})
        for length, row in stretches
    ]
    masses = []
    for plant, history in (
        (plant_with(), stretches),
        (plant_with(units=units, site={"units": "metric"}), in_metric),
    ):
        with TemporaryDirectory() as folder, Store(Path(folder)) as store:
            record(store, plant, *history)
            store.ledger.append(filed(START + 4000))
            masses.append(mass(rows(store, plant, "year", "pm")))
    assert masses[0] * KG_PER_LB == approx(masses[1])
