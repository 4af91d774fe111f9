"""`alarms review`, and that the settings which it names do mend."""

import re

import numpy as np

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.plant.settings import Priority
from monitor.plant.times import HOUR, MINUTE
from monitor.store.store import Store
from monitor.watch.board import Board, acknowledge
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.plants import CONFIG
from tests.support.record import DAY_START, DROP, SampleRecord, during, record_in

QUICK = CONFIG + '[alarms]\nlearn_for = "1 h"\nmature_for = "1 h"\n'


def reviewed(folder, config, minutes, *rows):
    folder.mkdir(exist_ok=True)
    with Store(folder / "data") as store:
        SampleRecord(store, folder, config).run(0, minutes, *rows)
    return woolwatch("alarms", "review", "--json", "-c", folder / "plant.toml").json()


def with_setting(config, mend):
    """On the pressure drop."""
    return config.replace('unit = "inH2O",', f'unit = "inH2O", {re.search("`(.+?)`", mend)[1]},')


def test_an_empty_record_has_nothing_to_mend(tmp_path):
    found = reviewed(tmp_path, CONFIG, 10)
    assert (found["alarms_a_day"], found["worst"], found["busiest_day"]) == (0, [], None)


def test_the_deadband_that_it_names_ends_the_chatter(tmp_path):
    def hovering(minute):
        return {DROP: 6.9 if minute % 10 < 6 else 7.3}

    config = CONFIG.replace('unit = "inH2O",', 'unit = "inH2O", low = 7,')
    found = reviewed(tmp_path / "before", config, 200, hovering)
    (chatter,) = found["chattering"]
    assert (found["alarms"], chatter["returns"], chatter["median_minutes_clear"]) == (20, 19, 4)
    assert reviewed(tmp_path / "after", with_setting(config, chatter["mend"]), 200, hovering)["alarms"] == 1


def test_it_names_what_a_drifting_signal_should_follow(tmp_path):
    def oven(minute):
        heat = 450 + 2 * np.sin(minute / 3) + 12 * (minute % 300 > 200)
        return {"oven_temperature": heat, DROP: 8 + (heat - 450) / 20}

    config = QUICK.replace('{ unit = "degF" }', '{ unit = "degF", drift = false }', 1)
    (worst,) = reviewed(tmp_path / "before", config, 900, oven)["worst"]
    assert 'follows = ["L1.mat_rate", "L1.oven_temperature"]' in worst["mend"]
    assert reviewed(tmp_path / "after", with_setting(config, worst["mend"]), 900, oven)["alarms"] == 0


def test_where_nothing_explains_a_drift_it_names_a_min_shift(tmp_path):
    rows = during(100, 130, drop=7.5), during(300, 330, drop=8.4)
    (worst,) = reviewed(tmp_path / "before", QUICK, 400, *rows)["worst"]
    assert (worst["alarms"], worst["percent"], "`min_shift = 0.6`" in worst["mend"]) == (2, 100, True)
    assert reviewed(tmp_path / "after", with_setting(QUICK, worst["mend"]), 400, *rows)["alarms"] == 0


def test_it_lists_what_has_stood_for_over_a_day(tmp_path):
    found = reviewed(tmp_path, QUICK, 2880, during(100, 2880, drop=7))
    (standing,) = found["standing"]
    assert (found["alarms_a_day"], standing["days"]) == (0.5, 1.9)
    assert "baseline reset L1.scrubber.pressure_drop" in standing["mend"]
    assert "Standing for over a day" in woolwatch("alarms", "review", "-c", tmp_path / "plant.toml").out


def test_slow_answers_ask_for_a_route_and_brief_alarms_for_a_delay(store, tmp_path, clock):
    SampleRecord(store, tmp_path)
    board = Board(record_in(store))
    for number, minutes in enumerate((20, 40, 90)):
        raised = at(DAY_START) + 2 * number * HOUR
        board.set(
            Condition(kind=AlarmKind.DEVICE_LOST, signal="plc", priority=Priority.HIGH, message="Lost"),
            raised,
        )
        clock.time = raised + minutes * MINUTE
        acknowledge(record_in(store), board.standing[AlarmKind.DEVICE_LOST, "plc"].id, "operator")
        board.clear(AlarmKind.DEVICE_LOST, "plc", raised + 45)
    found = woolwatch("alarms", "review", "--json", "-c", tmp_path / "plant.toml").json()
    (answers,) = found["acknowledgement"]
    assert (answers["median_minutes"], answers["longest_minutes"], answers["unacknowledged"]) == (40, 90, 0)
    assert ("[notify.NAME]" in answers["mend"], 'on_delay = "30 s"' in found["worst"][0]["mend"]) == (
        True,
        True,
    )
