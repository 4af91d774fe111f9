"""The chores are watched by their results, and each fails by itself."""

import asyncio
import shutil
import sys

import pytest

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.config.loader import load_plant
from monitor.console.server import metrics
from monitor.daemon import housekeeping
from monitor.plant.system.health import Health
from monitor.plant.times import DAY, HOUR
from monitor.record.housekeeping import Chore, chore_results
from monitor.record.record import Record
from monitor.record.status import status
from monitor.watch.board import Board
from monitor.watch.upkeep import UpkeepWatch
from tests.support.chores import housekeep, record_days
from tests.support.command import woolwatch
from tests.support.plants import write_config


@pytest.fixture
def record(tmp_path, store):
    plant = load_plant(write_config(tmp_path, '[audit]\nbackup_dir = "drive/backups"\n'))
    record_days(store, plant, 1)
    return Record(store, plant)


def alarms(record, running_for=DAY):
    now = record.now()
    UpkeepWatch(record, Board(record)).watch(now, Health(time=now, started=now - running_for))
    standing = (alarm for alarm in record.facts(Alarm) if alarm.end is None)
    return {alarm.signal: alarm.message for alarm in standing if alarm.kind is AlarmKind.HOUSEKEEPING}


def test_a_backup_that_fails_is_an_alarm_until_it_works_and_holds_up_no_seal(record, tmp_path, clock):
    (tmp_path / "drive").write_text("not a folder")
    housekeep(record.plant, clock.now)
    assert list(alarms(record)) == ["backup"]
    shown = woolwatch("status", "--json", "-c", tmp_path / "plant.toml").json()["housekeeping"]
    assert shown["seal"] == {"done": "2026-06-01T12:00:00-05:00", "fault": None}
    assert "cannot be written" in shown["backup"]["fault"]
    (tmp_path / "drive").unlink()
    assert housekeep(record.plant, clock.now) == [Chore.BACKUP]
    assert alarms(record) == {}


def test_a_result_that_grows_old_is_an_alarm_but_not_just_after_a_shutdown(record, clock):
    housekeep(record.plant, clock.now)
    clock.advance(17 * HOUR)
    assert alarms(record) == {}
    clock.advance(2 * HOUR)
    assert alarms(record, running_for=HOUR) == {}
    assert alarms(record)["backup"] == "The scheduled backup is overdue. Last done: 2026-06-01 12:00."
    assert "seal" in alarms(record, running_for=0)
    housekeep(record.plant, clock.now)
    assert alarms(record) == {}


def test_nothing_is_written_under_the_mount_point_of_a_missing_disk(record, tmp_path, clock):
    housekeep(record.plant, clock.now)
    shutil.rmtree(folder := tmp_path / "drive" / "backups")
    folder.mkdir()
    clock.advance(DAY)
    housekeep(record.plant, clock.now)
    assert "Mount its disk" in alarms(record)["backup"]
    assert list(folder.iterdir()) == []
    (folder / "woolwatch-backup-here").touch()
    housekeep(record.plant, clock.now)
    assert alarms(record) == {}


@pytest.mark.slow
def test_months_that_were_missed_are_made_up(tmp_path, store, clock):
    plant = load_plant(write_config(tmp_path, '[audit]\nexport_dir = "out"\nkeep_exports = 2\n'))
    record_days(store, plant, 1)
    for _ in range(3):
        clock.advance(31 * DAY)
        record_days(store, plant, 1)
    housekeep(plant, clock.now)
    assert sorted(path.stem[-7:] for path in (tmp_path / "out").iterdir()) == ["2026-07", "2026-08"]


CHILD = """
import os, signal, sys
order = sys.stdin.buffer.read()
if b"seal" in order[-40:]:
    signal.pause()
if b"backup" in order[-40:]:
    os.kill(os.getpid(), signal.SIGKILL)
sys.exit(1)
"""


@pytest.mark.slow
async def test_a_chore_that_hangs_or_is_killed_is_an_alarm_and_stops_no_other(record, clock, monkeypatch):
    monkeypatch.setattr(housekeeping, "_CHILD", (sys.executable, "-c", CHILD))
    monkeypatch.setattr(housekeeping, "HEAD_START", 0.01)
    keeper = housekeeping.Housekeeper(clock)
    await keeper.keep_house(record.plant)
    await asyncio.wait([task for chore, task in keeper._running.items() if chore is not Chore.SEAL])
    assert "killed by signal 9" in alarms(record)["backup"]
    assert "ended with an error" in chore_results(record)[Chore.CHECK].fault
    clock.advance(7 * HOUR)
    await keeper._running[Chore.SEAL]
    assert "had not finished after 6 h" in alarms(record)["seal"]


def test_metrics_give_the_age_of_each_result(record, clock):
    housekeep(record.plant, clock.now)
    clock.advance(HOUR)
    text = metrics(record, status(record, clock.now()), Health(time=clock.now(), started=0)).decode()
    assert 'woolwatch_chore_age_seconds{chore="backup"} 3600.0' in text
    assert 'woolwatch_chore_failing{chore="seal"} 0.0' in text
