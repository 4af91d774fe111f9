import os
from dataclasses import replace

import pytest

from monitor.config.loader import load_plant
from monitor.integrity.retention import prune
from monitor.integrity.seals import seal
from monitor.integrity.verify import verify_record
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Gap, Pruned, Seal
from monitor.plant.times import ALL_TIME, DAY, iso
from monitor.record.record import Record
from tests.support.chores import housekeep, record_days
from tests.support.clock import ZONE
from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift, write_history
from tests.support.record import record_in

TWO_YEARS = '[audit]\nkeep_records = "2 years"\n'


@pytest.mark.slow
def test_pruning_keeps_two_years_is_recorded_frees_space_and_still_verifies(tmp_path, store):
    config = write_config(tmp_path, TWO_YEARS)
    plant = load_plant(config)
    record_days(store, plant, 900)
    seal(record_in(store))
    pages = store.database.value("PRAGMA page_count")
    assert prune(Record(store, replace(plant, audit=replace(plant.audit, legal_hold=True)))) is None

    pruned = prune(Record(store, plant))
    assert store.ledger.newest(Pruned).fact == pruned
    assert len(store.scans.during(ALL_TIME)) == 733
    assert store.minutes.extent("L1").start == store.now() - 733 * DAY
    assert 733 < len(store.ledger.current(Gap)) < 800
    assert store.database.value("PRAGMA page_count") < pages
    assert verify_record(store.folder).problems == []
    assert prune(Record(store, plant)) is None

    store.database.run("DELETE FROM scans WHERE id = 800")
    assert len(verify_record(store.folder).problems) == 1


@pytest.mark.slow
def test_minutes_whose_scans_were_pruned_cannot_be_rebuilt_away(tmp_path, store):
    config = write_config(tmp_path)
    record_days(store, plant := load_plant(config), 740)
    assert prune(Record(store, plant)).blocks == 7
    before = store.ledger.head()
    old = write_history(tmp_path / "old.csv", iso(store.now() - 740 * DAY, ZONE), 5)
    assert "were pruned" in woolwatch("replay", old, "-c", config, code=2).err
    assert store.ledger.head() == before


def test_a_clock_that_leaps_ten_years_prunes_nothing(tmp_path, store, clock):
    plant = load_plant(write_config(tmp_path, TWO_YEARS))
    record_days(store, plant, 10)
    clock.advance(3650 * DAY)
    record_days(store, plant, 3)
    assert prune(Record(store, plant)) is None


@pytest.mark.parametrize("key", ["keep_scans", "keep_records"])
def test_keeping_under_two_years_is_refused(tmp_path, key):
    with pytest.raises(InputError, match=f"audit.{key}: the rules ask for two years"):
        load_plant(write_config(tmp_path, f'[audit]\n{key} = "729 d"'))


def test_each_day_is_sealed_and_backed_up_once_and_each_month_exported(tmp_path, store, clock):
    config = write_config(tmp_path, '[audit]\nbackup_dir = "out"\nexport_dir = "out"\nkeep_backups = 2\n')
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    plant = load_plant(config)
    (tmp_path / "out" / "mine").mkdir(parents=True)
    for _ in range(6):
        housekeep(plant, clock.now)
        assert housekeep(plant, clock.now) == []
        clock.advance(DAY / 3 + 1)
    assert len(store.ledger.current(Seal)) == 3
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "mine", "woolwatch-backup-2026-06-02", "woolwatch-backup-2026-06-03", "woolwatch-export-2026-05.zip",
    ]  # fmt: skip
    woolwatch("verify", tmp_path / "out" / "woolwatch-export-2026-05.zip")
    woolwatch("verify", tmp_path / "out" / "woolwatch-backup-2026-06-03")


def test_a_backup_on_a_read_only_disk_verifies_and_is_left_untouched(tmp_path, monkeypatch):
    config = write_config(tmp_path)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    woolwatch("backup", copy := tmp_path / "copy", "-c", config)
    written = copy.stat().st_mtime_ns
    monkeypatch.setattr(os, "access", lambda path, mode: path != copy)  # permissions do not bind root
    assert "No change was found" in woolwatch("verify", copy / "woolwatch.db").out
    assert copy.stat().st_mtime_ns == written


def test_what_root_makes_in_the_data_folder_belongs_to_the_folders_owner(tmp_path, monkeypatch):
    config, handed = write_config(tmp_path), []
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "chown", lambda path, *_, **__: handed.append(path.name))
    woolwatch("record", "note", "--text", "under sudo", "--by", "engineer", "-c", config)
    woolwatch("seal", "-c", config)
    assert sorted(handed) == ["keys", "signing.pem", "woolwatch.db"]
