from pytest import approx

from monitor.compliance.shift_log import shift_log
from monitor.emissions.derivation import derived_units
from monitor.importing.replay import take_in
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, Period
from monitor.record.figures import figures_of, read_series, windows_at
from monitor.record.record import Record
from tests.support.estimates import DUCT, R19, START, mean, minutes, plant_with, record, scans_of
from tests.support.record import record_in


def test_a_window_of_levels_is_total_mass_over_total_glass(store):
    period = record(store, plant_with(), (30, R19), (10, R19 | {"line_speed": 0}), (20, DUCT))
    expected = 0.4 * (8.52 * 7.2 * 30 + 17.08 * 5.04 * 20) / (6.84 * 30 + 4.2336 * 20)
    window = windows_at(store, "L1", period.end)["L1.voc_level_1h"]
    assert (window.mean, window.coverage) == (approx(expected), 1)
    assert mean(store, "voc_level_1h", 59, 60) == approx(expected)
    assert mean(store, "voc_level", 0, 60) == approx(expected)


def test_a_window_states_its_coverage(store):
    period = record(store, plant_with(), (10, R19), (5, R19 | {"mat_weight": None}))
    window = windows_at(store, "L1", period.end)["L1.pull_rate_15min"]
    assert (window.mean, window.coverage) == approx((6.84, 2 / 3))


def test_windows_take_in_rows_that_are_not_stored_yet(store):
    plant = plant_with()
    period = record(store, plant, (15, R19))
    tail = figures_of(
        store, build_minutes(plant, 0, plant.lines["L1"], [], Period(period.end, period.end + 30))
    )
    assert windows_at(store, "L1", period.end + 30, tail)["L1.pull_rate_15min"].coverage == approx(14.5 / 15)


def test_windows_follow_live_minutes_as_they_are_settled_and_replaced(store):
    plant = plant_with([*R19, "oven"])
    for minute in range(3):
        record(store, plant, (1, R19), start=START + 60 * minute, live=True)
        assert windows_at(store, "L1", START + 60 * minute + 60)["L1.pull_rate_1h"].mean == approx(6.84)
    store.minutes.settle()
    record(store, plant, (1, DUCT | {"oven": 450}))
    assert windows_at(store, "L1", START + 180)["L1.pull_rate_1h"].mean == approx((2 * 6.84 + 4.2336) / 3)
    assert mean(store, "oven") == 450


def test_a_rolling_series_is_the_same_to_the_bit_however_it_is_cut(store):
    record(store, plant_with(), *[(7.5, R19 | {"line_speed": 90 + i / 7}) for i in range(40)])
    whole = read_series(store, SignalId("L1.pm_level_4h"), minutes(0, 300))
    pieces = [read_series(store, SignalId("L1.pm_level_4h"), minutes(*cut)) for cut in ((0, 113), (113, 300))]
    assert whole.mean.tolist() == [value for piece in pieces for value in piece.mean.tolist()]


def test_every_derived_id_can_be_read_in_its_unit_also_where_there_is_no_record(store):
    plant = plant_with()
    record(store, plant, (2, R19))
    for name, unit in derived_units(plant, plant.lines["L1"]).items():
        assert read_series(store, name, minutes(0, 2)).unit == unit
        assert read_series(store, name, minutes(5000, 5002)).summary().mean is None
    assert read_series(store, SignalId("L1.nothing_1h"), minutes(0, 2)) is None


def test_history_that_names_a_samples_product_revises_the_shifts_after_it(store):
    plant = plant_with()
    store.ledger.append(LoiResult(line="L1", at=START + 3600, value=0.1))
    for start in (START + 8 * 3600, START):
        take_in(Record(store, plant), [scans_of(plant, [(1, R19)] * 480, start)])
    evening = shift_log(record_in(store), None, ALL_TIME)[1].fact
    assert evening.glass_pulled.value == approx(8 * 7.2 * 0.9)
