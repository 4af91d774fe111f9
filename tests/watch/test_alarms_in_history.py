"""Baselines, drift and exceedance alarms, in history that goes through the pipeline."""

import pytest

from monitor.alarms.alarm import AlarmKind
from monitor.plant.times import MINUTE
from monitor.watch.board import list_alarms, shelve
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.plants import CONFIG, LIVE_CONFIG
from tests.support.record import DAY_START, SampleRecord, during

DUCT_BOARD = {"product": 40, "line_speed": 60, "mat_weight": 0.35, "binder_rate": 1600}


@pytest.fixture
def record(store, tmp_path):
    return SampleRecord(store, tmp_path, CONFIG + '[alarms]\nlearn_for = "1 h"\n')


def alarms(record, kind):
    return [entry.fact for entry in list_alarms(record) if entry.fact.kind is kind]


def minutes(found):
    return [(alarm.at - at(DAY_START)) / MINUTE for alarm in found]


def baseline(record, *arguments, code=0):
    return woolwatch("baseline", *arguments, "-c", record.folder / "plant.toml", code=code)


def test_process_signals_have_a_baseline_a_product_and_a_change_is_no_alarm(record):
    record.run(0, 400, during(100, 300, **DUCT_BOARD))
    shown = baseline(record, "show", "L1.line_speed", "L1.scrubber.pressure_drop", "--json").json()
    assert [(row["product"], row["mean"]) for row in shown] == [("Duct board", 60), ("R-19", 100), (None, 8)]
    assert alarms(record, AlarmKind.DRIFT) == []


def test_a_stop_and_the_settling_after_it_are_not_judged(record):
    record.run(0, 300, during(100, 130, line_speed=0), during(100, 143, drop=2), during(200, 300, drop=7))
    assert minutes(alarms(record, AlarmKind.DRIFT)) == [pytest.approx(207, abs=4)]


def test_an_engineer_names_a_healthy_period_and_can_reset_it(record):
    record.run(0, 200, during(100, 200, drop=9))
    period = ("--from", "2026-05-12 08:00", "--to", "2026-05-12 09:00")
    assert "short" in baseline(record, "set", "L1.scrubber", *period, "--by", "engineer").err
    (shown,) = baseline(record, "show", "L1.scrubber.pressure_drop", "--json").json()
    assert (shown["mean"], shown["by"], shown["minutes"]) == (9, "engineer", 60)
    record.run(200, 260, during(200, 260, drop=9))
    assert [alarm.end is None for alarm in alarms(record, AlarmKind.DRIFT)] == [False]
    baseline(record, "reset", "L1.scrubber", "--by", "engineer")
    assert baseline(record, "show", "L1.scrubber", "--json").json() == []
    assert "not watched" in baseline(record, "show", "L1.scruber", code=2).err


def test_a_baseline_learned_on_a_fouled_device_does_not_hide_it(record):
    record.file_test()
    record.run(0, 200, during(0, 200, drop=6.2))
    assert alarms(record, AlarmKind.DRIFT) == []
    assert [alarm.signal for alarm in alarms(record, AlarmKind.OFF_TEST)] == ["L1.scrubber.pressure_drop"]


@pytest.mark.parametrize("block", [1, 7, 60])
@pytest.mark.slow
def test_exceedances_close_together_are_one_alarm(record, block):
    record.file_test()
    dips = [during(first, first + 2, drop=4) for first in (5, 9, 14, 40)]
    for first in range(0, 60, block):
        record.run(first, first + block, *dips)
    found = alarms(record, AlarmKind.EXCEEDANCE)
    assert (len(record.exceedances()), minutes(found)) == (4, [5, 40])
    assert [(alarm.end - alarm.at) / MINUTE for alarm in found] == [11, 2]


def test_silence_does_not_clear_the_alarm_of_an_exceedance(store, tmp_path):
    address = 'pressure_drop = { device = "plc", holding = 1, type = "int16",'
    record = SampleRecord(store, tmp_path, LIVE_CONFIG.replace("pressure_drop = {", address))
    record.file_test()
    for first in range(0, 60, 5):
        record.run(first, first + 5, during(5, 10, drop=4), during(10, 60, drop=None))
    assert [alarm.end for alarm in alarms(record, AlarmKind.EXCEEDANCE)] == [None]
    record.run(60, 61)
    assert [alarm.end for alarm in alarms(record, AlarmKind.EXCEEDANCE)] == [at("2026-05-12 07:01")]


def test_shelving_never_stops_an_exceedance_from_being_recorded(record):
    record.file_test()
    record.run(0, 20, during(10, 20, drop=4))
    shelve(record, alarms(record, AlarmKind.EXCEEDANCE)[0].id, "8 h", "operator")
    record.run(20, 120, during(60, 70, drop=4))
    assert len(record.exceedances()) == 2


def test_an_estimate_over_its_limit_is_one_alarm(store, tmp_path):
    record = SampleRecord(store, tmp_path, CONFIG.replace('"80 %"', '"1 %"').replace('"50 %"', '"1 %"'))
    record.run(0, 60)
    assert "L1.pm_level" in [alarm.signal for alarm in alarms(record, AlarmKind.OVER_LIMIT)]
    assert "L1.pm_level" not in [alarm.signal for alarm in alarms(record, AlarmKind.NEAR_LIMIT)]


def test_the_same_history_twice_raises_nothing_twice(record):
    for _ in range(2):
        record.run(0, 200, during(100, 150, drop=7))
    assert len(alarms(record, AlarmKind.DRIFT)) == 1
