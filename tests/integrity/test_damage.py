import json
import shutil
import zipfile

import pytest

from monitor.alarms.alarm import Alarm
from monitor.compliance.shift_log import shift_log
from monitor.config.loader import load_plant
from monitor.daemon.chores import PARTS, check_next_part
from monitor.plant.ledger.facts import Gap
from monitor.plant.ledger.faults import Damage, Restored
from monitor.plant.times import ALL_TIME, DAY
from monitor.store.store import Store
from tests.support.chores import housekeep
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.damage import flip
from tests.support.plants import write_config, write_day_shift, write_history
from tests.support.record import record_in
from tests.support.timeline import covered

BACKED_UP = '[audit]\nbackup_dir = "backups"\nkeep_backups = 1\n'


@pytest.fixture
def config(tmp_path):
    config = write_config(tmp_path, BACKED_UP)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    woolwatch("seal", "-c", config)
    return config


def figures(config):
    asked = (("shifts",), ("history", "L1.pull_rate", "--every", "1h"), ("downtime",))
    return [woolwatch(*words, "--json", "-c", config).json() for words in asked]


def exported(config, out):
    warnings = woolwatch("export", "--out", out, "--to", "2026-05-12", "-c", config).err
    woolwatch("verify", out)
    return warnings


def test_damaged_minutes_are_rebuilt_from_their_scans_to_the_same_figures(config, store, tmp_path):
    before = figures(config)
    flip(store, "minutes", 1)
    assert "The record is damaged" in woolwatch("history", "L1.pull_rate", "-c", config).err
    config.write_text(config.read_text().replace("value = 8,", "value = 4,"))
    assert "were damaged, and rebuilt" in exported(config, tmp_path / "out")
    assert figures(config) == before
    assert "minutes row 1 " in woolwatch("verify", "-c", config, code=1).out


def test_without_its_scans_a_damaged_block_is_a_stated_hole_and_its_shift_stands(config, store, tmp_path):
    woolwatch("replay", write_history(tmp_path / "more.csv", "2026-05-11 06:00", 480), "-c", config)
    shifts, hours, _ = figures(config)
    flip(store, "minutes", 1)
    flip(store, "scans", 1)
    assert "from 2026-05-12 06:00 to 2026-05-12 14:01 are damaged" in exported(config, tmp_path / "out")
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["holes"]["L1"]
    woolwatch("report", "--half", "2026H1", "--out", tmp_path / "report.pdf", "-c", config)
    with zipfile.ZipFile(tmp_path / "report.xlsx") as workbook:
        assert any(b"14:01 are damaged" in workbook.read(name) for name in workbook.namelist())
    assert figures(config)[0] == shifts
    assert [hour for hour in figures(config)[1] if hour["mean"]] == [h for h in hours[:9] if h["mean"]]


def test_time_with_damaged_scans_is_not_rebuilt_from_what_is_left(config, store, tmp_path):
    flip(store, "scans", 1)
    again = write_history(tmp_path / "again.csv", "2026-05-12 07:00", 5)
    assert "woolwatch repair" in woolwatch("replay", again, "-c", config, code=2).err


@pytest.mark.parametrize(("table", "column"), [("minutes", "data"), ("fresh_scans", "data"), ("state", "")])
def test_damage_in_the_running_shift_stops_nothing_and_raises_an_alarm(daemon, store, table, column):
    daemon.start("2026-06-01 13:55")
    daemon.run(150)
    if column:
        flip(store, table, store.database.value(f"SELECT max(id) FROM {table}"))
    else:
        store.database.run("UPDATE state SET body = '{' WHERE key LIKE 'periods/%' OR key LIKE 'minutes/%'")
    daemon.run(220)
    assert covered(store, "2026-06-01 13:55", "2026-06-01 14:01") == 360
    assert [entry.fact.coverage for entry in shift_log(record_in(store), None, ALL_TIME)] == [
        pytest.approx(5 / 480)
    ]
    told = [(e.fact.priority, e.fact.end) for e in store.ledger.current(Alarm) if "damaged" in e.fact.message]
    assert told == [("high", None)]


def test_the_daily_check_covers_the_whole_record_in_a_week(config, store):
    flip(store, "scans", 1)
    store.database.run("UPDATE ledger SET author = 'other' WHERE seq IN (3, 11)")
    counts = []
    for _ in range(PARTS):
        check_next_part(store, load_plant(config))
        for _ in range(5):
            store.ledger.append(Gap(at=0, end=1, reason="the record grows"))
        counts.append(len(store.ledger.current(Damage)))
    assert counts[0] < counts[-1] == 3


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE minutes SET data = x'00'",
        "UPDATE minutes SET start = start + 60",
        "DELETE FROM scans",
        "UPDATE layouts SET body = '{'",
        "UPDATE ledger SET body = '{' WHERE kind IN ('shift', 'config')",
        "UPDATE ledger SET hash = '' WHERE seq = 4",
        "DELETE FROM ledger WHERE seq IN (4, 5)",
        "UPDATE sums SET digest = x'00'",
        "DELETE FROM sums WHERE source = 'minutes'",
        "INSERT INTO state VALUES ('minutes/bounds/L1', '{\"start\": 0, \"end\": 1}')",
    ],
)
@pytest.mark.slow
def test_a_repair_from_a_backup_gives_back_the_record(config, store, tmp_path, change):
    before = figures(config)
    woolwatch("backup", tmp_path / "backups" / "woolwatch-backup-2026-06-01", "-c", config)
    woolwatch("record", "note", "--text", "after the backup", "--by", "engineer", "-c", config)
    store.database.run(change)
    assert woolwatch("repair", "--by", "engineer", "--json", "-c", config).json()["repaired"]
    woolwatch("verify", "-c", config)
    assert figures(config) == before
    assert "after the backup" in woolwatch("record", "list", "-c", config).out


def test_a_backup_that_is_no_better_repairs_nothing_and_damage_can_be_written_off(config, store, tmp_path):
    flip(store, "scans", 1)
    assert "is damaged" in woolwatch("backup", tmp_path / "copy", "-c", config).err
    repair = ("repair", tmp_path / "copy", "--by", "engineer", "-c", config)
    assert "left: scans row 1" in woolwatch(*repair, code=1).out
    assert "written off: scans row 1" in woolwatch(*repair, "--write-off", "the disk failed").out
    assert "(written off)" in woolwatch("verify", "-c", config, code=1).out
    assert "is no backup" in woolwatch("repair", tmp_path, "--by", "engineer", "-c", config, code=2).err


def kept_after(days, config, clock):
    for _ in range(days):
        housekeep(load_plant(config), clock.now)
        clock.advance(DAY)
    return sorted(path.name[-2:] for path in config.with_name("backups").iterdir())


def test_the_last_whole_backup_is_kept_until_there_is_another(config, store, clock):
    assert kept_after(2, config, clock) == ["02"]
    flip(store, "scans", 1)
    assert kept_after(2, config, clock) == ["02", "04"]
    assert [entry.fact.key for entry in store.ledger.current(Damage)] == ["scans/1"]
    woolwatch("repair", "--by", "engineer", "-c", config)
    assert kept_after(1, config, clock) == ["05"]


def test_the_last_backup_of_a_lost_record_outlasts_those_of_a_new_one(config, clock, tmp_path):
    kept_after(1, config, clock)
    shutil.rmtree(tmp_path / "data")
    woolwatch("record", "note", "--text", "a new record", "--by", "engineer", "-c", config)
    assert kept_after(3, config, clock) == ["01", "04"]


def test_a_backup_is_restored_with_the_damage_it_was_made_with_and_with_more_only_by_force(
    config, store, tmp_path
):
    flip(store, "scans", 1)
    woolwatch("backup", copy := tmp_path / "copy", "-c", config)
    assert "scans row 1" in woolwatch("restore", copy, "-c", config).err
    with Store(copy) as backup:
        flip(backup, "minutes", 1)
    assert "--force" in woolwatch("restore", copy, "-c", config, code=2).err
    woolwatch("restore", copy, "--force", "-c", config)


def test_a_restore_is_in_the_ledger_and_explains_the_gap(daemon, tmp_path):
    daemon.start("2026-06-01 12:00")
    daemon.run(60)
    woolwatch("backup", tmp_path / "copy", "-c", daemon.config)
    daemon.run(60)
    daemon.stop()
    woolwatch("restore", tmp_path / "copy", "--by", "engineer", "-c", daemon.config)
    daemon.start()
    with Store(tmp_path / "data") as store:
        (restored,) = store.ledger.current(Restored)
        assert (restored.author, restored.fact.reached) == ("engineer", at("2026-06-01 12:01"))
        assert ["was restored" in entry.fact.reason for entry in store.ledger.current(Gap)] == [True]
