import os
import shutil
import signal
import subprocess
import sys

import pytest

from monitor.alarms.alarm import Alarm
from monitor.daemon import writer
from monitor.daemon import writer as data_folder
from monitor.plant.errors import InputError
from monitor.store.lock import DaemonLock
from monitor.store.store import Store
from tests.support.timeline import CONFIG, covered, gaps

WRITING = """
import os, pathlib, signal, sys
from monitor.store.store import Store
with Store(pathlib.Path(sys.argv[1])) as store:
    with store.transaction():
        os.kill(os.getpid(), getattr(signal, sys.argv[2]))
        store.state.put("written", 1)
"""


def alarms(folder):
    with Store(folder) as store:
        return [entry.fact.message for entry in store.ledger.current(Alarm) if entry.fact.priority == "high"]


def test_a_folder_that_is_taken_away_is_waited_for_and_loses_nothing(daemon, tmp_path):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    away = (tmp_path / "data").rename(tmp_path / "away")
    daemon.run(60)
    assert "moved, deleted or unmounted" in daemon.writer.health.store_fault
    assert not (tmp_path / "data").exists()
    folder = away.rename(tmp_path / "data")
    daemon.run(70)
    with Store(folder) as store:
        assert covered(store, "2026-06-01 12:00", "2026-06-01 12:03") == 180
    assert ["unmounted" in text for text in alarms(folder)] == [True]


@pytest.mark.parametrize("forced_by", ["memory", "a stop"])
def test_a_new_record_is_begun_only_to_save_scans_and_is_announced(daemon, tmp_path, monkeypatch, forced_by):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    shutil.rmtree(folder := tmp_path / "data")
    daemon.run(60)
    if forced_by == "memory":
        monkeypatch.setattr(writer, "MOST_WAITING_BYTES", 4000)
        daemon.run(10)
    else:
        daemon.stop()
    with Store(folder) as store:
        assert store.scans.next_time(0) == daemon.writer.health.started + 60
    assert any("was taken away" in text for text in alarms(folder))


def test_a_start_without_a_record_is_announced_if_there_are_backups(daemon, tmp_path):
    (tmp_path / "backups" / "woolwatch-backup-2026-05-31").mkdir(parents=True)
    daemon.text = f'audit.backup_dir = "backups"\n{CONFIG}'
    daemon.start()
    assert "there are backups of an earlier one" in alarms(tmp_path / "data")[0]


def test_a_second_daemon_is_refused_also_when_the_folder_is_gone(tmp_path):
    with DaemonLock(tmp_path / "data"):
        shutil.rmtree(tmp_path / "data")
        with pytest.raises(InputError, match="already records"), DaemonLock(tmp_path / "data"):
            pass
    with DaemonLock(tmp_path / "data"):
        assert (tmp_path / "data").exists()


@pytest.mark.parametrize("stop", ["SIGTSTP", "SIGSTOP"])
@pytest.mark.slow
def test_a_suspended_command_lets_go_of_the_lock_or_else_is_named(daemon, store, monkeypatch, stop):
    monkeypatch.setattr(data_folder, "LOCK_WAIT", 0.01)
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    monkeypatch.setattr(daemon.processor, "tick", lambda *_: None)  # it would wait for the lock
    command = subprocess.Popen([sys.executable, "-c", WRITING, store.folder, stop], process_group=0)
    try:
        os.waitid(os.P_PID, command.pid, os.WSTOPPED)
        daemon.run(30)
        fault = daemon.writer.health.store_fault
        assert fault is None if stop == "SIGTSTP" else f"process {command.pid} is suspended" in fault
    finally:
        command.send_signal(signal.SIGCONT)
    assert command.wait() == 0
    monkeypatch.undo()
    daemon.run(40)
    assert (covered(store, "2026-06-01 12:00", "2026-06-01 12:02"), gaps(store)) == (120, [])
