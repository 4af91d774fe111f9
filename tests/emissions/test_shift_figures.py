"""A shift's baseline parameters, K.A.R. 28-19-74(e), and its readings, 40 CFR 60.684(a) and (b)."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from monitor.emissions.shift_figures import ShiftFigures
from monitor.plant.ledger.entries import BinderChange, GaugeReading
from monitor.plant.site import Shift
from monitor.plant.units import Quantity, Unit
from tests.emissions.plants import (
    BOARD,
    MAT,
    MINERAL_WOOL,
    R19,
    SCRUBBER,
    START,
    STOPPED,
    between,
    figures_of,
    lab_result,
    minute,
    stack_test,
    weighing,
)

DROP = "scrubber.pressure_drop"
NAMELESS = R19 | {"product": None}


def record(*parts):
    return ShiftFigures(parts).record(Shift("day", between(0, 480)))


def reading(*rows, slot=(0, 120), gauges=(), samples=None):
    sampled = None if samples is None else {f"L1.{DROP}": START + np.array(samples, float)}
    return ShiftFigures([figures_of(MAT + SCRUBBER, *rows)]).reading(between(*slot), gauges, sampled)


def spot(found):
    """Its minute and value."""
    one = found.spots[DROP]
    return one and ((one.time - START) / 60, one.value.value)


def test_a_shifts_totals_cover_measured_time_and_state_the_rest():
    rows = (60, R19), (30, BOARD), (30, R19 | {"mat_weight": None}), (60, STOPPED)
    shift = record(figures_of(MAT, *rows, tests=[stack_test(60, voc=3)], lab=[lab_result(0, 15, "Board")]))
    assert (shift.operating_hours, shift.coverage, shift.glass_pulled.value) == approx(
        (2, 0.75, 6.84 + 1.275)
    )
    assert (shift.voc.value, shift.pm.value) == approx((61.344 + 3 * 1.275, 44.73 * 7.2 + 72.5 * 1.5))
    assert shift.totals["phenol"].value == approx(1.92 * 7.2 + 7.68 * 1.5)
    assert set(shift.totals) == {"filterable_pm", "phenolics", "phenol", "formaldehyde"}
    assert set(shift.uncovered_hours.values()) == {0.5}
    assert (shift.methods["voc"], shift.loi_origins) == (("stack-test", "ap-42"), ("lab", "assumed"))
    assert (shift.at, shift.end, shift.imports, shift.simulated) == (minute(0), minute(480), (), False)


@pytest.mark.parametrize(("row", "hours", "coverage", "tons"), [(STOPPED, 0, None, 0), ({}, 0.1, 0, None)])
def test_an_idle_shift_made_nothing_and_an_unreadable_one_has_no_figure(row, hours, coverage, tons):
    figures = figures_of(MAT, (6, row))
    shift = record(figures)
    assert (shift.operating_hours, shift.coverage, shift.glass_pulled.value) == (hours, coverage, tons)
    assert (shift.voc.value, shift.methods["voc"], shift.loi_origins) == (tons, (), ())
    assert ShiftFigures([figures]).has_values == bool(row)


def test_a_shift_spans_a_change_of_config_and_is_shown_by_the_newer():
    older = figures_of(MAT, (30, R19), site="simulated = true")
    line = MINERAL_WOOL + weighing("feed_rate", "coke_rate") + "sources.cupola = {}"
    newer = figures_of(line, (15, {"feed_rate": 8, "coke_rate": 2}), first=30, site='units = "metric"')
    shift = record(older, newer)
    assert (shift.totals["feed"].value, shift.totals["melt"].value) == approx((1.81436948, 1.36077711))
    assert (shift.totals["co"].value, shift.methods["co"]) == (approx(500 * 0.45359237), ("ap-42",))
    assert [shift.uncovered_hours[name] for name in ("feed", "co", "voc", "pm")] == [0.5, 0.5, 0.25, 0]
    assert shift.simulated


def test_a_shift_names_the_imports_that_it_draws_on():
    figures = figures_of(MAT, (2, R19), NAMELESS | {"mat_width": None})
    imported = replace(figures, minutes=replace(figures.minutes, origin=np.array([12, 0, 9])))
    assert record(imported).imports == (9, 12)
    assert ShiftFigures([figures, figures_of(MAT, {}, first=3)]).has_values


@pytest.mark.parametrize(
    ("rows", "segments"),
    [
        ([R19, R19, BOARD, R19], [("R-19", 0, 2), ("Board", 2, 3), ("R-19", 3, 4)]),
        ([STOPPED, R19, STOPPED | {"product": 40}, R19, STOPPED], [("R-19", 1, 4)]),
        ([R19, R19, R19, BOARD, BOARD], [("R-19", 0, 3), ("Board", 3, 5)]),
        ([R19, R19 | {"product": 7}, R19 | {"product": 7}], [("R-19", 0, 1), ("7", 1, 3)]),
        ([R19, NAMELESS, R19], [("R-19", 0, 3)]),
        ([R19, NAMELESS, BOARD], [("R-19", 0, 1), (None, 1, 2), ("Board", 2, 3)]),
        ([NAMELESS, R19, R19, NAMELESS], [(None, 0, 1), ("R-19", 1, 3), (None, 3, 4)]),
        ([NAMELESS], [(None, 0, 1)]),
        ([STOPPED], []),
    ],
)
def test_a_segment_is_one_product_with_its_stops_aside(rows, segments):
    found = record(figures_of(MAT, *rows)).segments
    assert [(one.product, (one.start - START) / 60, (one.end - START) / 60) for one in found] == segments


def test_a_change_of_binder_begins_a_segment_with_parameters_of_its_own():
    binders = [BinderChange(line="L1", at=minute(3), binder_type="starch")]
    rows = R19 | {DROP: 7}, STOPPED | {DROP: 0}, R19 | {DROP: 9}, R19 | {DROP: 5, "line_speed": 50}
    found = record(figures_of(MAT + SCRUBBER, *rows, binders=binders)).segments
    assert [one.binder_type for one in found] == ["phenolic", "starch"]
    assert [one.parameters[DROP].mean for one in found] == approx([8, 5])
    assert [one.parameters["pull_rate"].mean for one in found] == approx([6.84, 3.42])
    assert [one.glass_pulled.value for one in found] == approx([6.84 / 30, 3.42 / 60])


@pytest.mark.parametrize(
    ("rows", "slot", "operating", "expected"),
    [
        ([R19 | {DROP: 6}, R19 | {DROP: 7}, R19 | {DROP: 8}], (1, 3), True, (1, 7)),
        ([STOPPED | {DROP: 1}, R19, R19 | {DROP: 8}], (0, 3), True, (2, 8)),
        ([STOPPED | {DROP: 1}, R19 | {DROP: 8}], (0, 1), False, (0, 1)),
        ([R19, R19 | {DROP: 8}], (0, 1), True, None),
        ([(0.75, R19 | {DROP: 8}), (0.25, BOARD | {DROP: 4}), R19 | {DROP: 99}], (0, 2), True, (0, 7)),
        ([(59 / 60, R19), (1 / 60, R19 | {DROP: 4})], (0, 1), True, (0, 4)),
    ],
)
def test_a_reading_is_the_slots_first_good_minute_while_operating_if_it_can_be(
    rows, slot, operating, expected
):
    found = reading(*rows, slot=slot)
    assert (found.operating, spot(found)) == (operating, approx(expected))


@pytest.mark.parametrize(("sampled", "expected"), [(-300, (0, 8)), (-301, None), (59, (0, 8)), (60, (1, 8))])
def test_a_value_sampled_over_five_minutes_before_is_no_reading(sampled, expected):
    assert spot(reading((2, R19 | {DROP: 8}), samples=[sampled])) == approx(expected)


@pytest.mark.parametrize(
    ("signal", "at", "counts"),
    [
        (DROP, 0, True),
        (f"L1.{DROP}", 119.9, True),
        (DROP, -0.1, False),
        (DROP, 120, False),
        ("esp.water_flow", 5, False),
    ],
)
def test_a_gauge_read_by_hand_within_the_slot_stands_in(signal, at, counts):
    """2 kPa are 8.03 inches of water."""
    gauge = GaugeReading(
        line="L1", at=minute(at), signal=signal, value=Quantity(2, Unit("kPa", "pressure", 1000))
    )
    found = reading(R19, gauges=[gauge])
    assert spot(found) == (approx((at, 8.03), abs=0.01) if counts else None)
    assert not counts or found.spots[DROP].by_hand
    assert not reading(R19 | {DROP: 7}, gauges=[gauge]).spots[DROP].by_hand


def test_a_line_without_control_parameters_has_no_readings():
    assert ShiftFigures([figures_of(MAT, R19)]).reading(between(0, 120), []) is None


def test_a_shift_says_that_its_loi_was_live():
    assert record(figures_of(MAT + 'signals.loi.unit = "%"', R19 | {"loi": 4})).loi_origins == ("live",)
