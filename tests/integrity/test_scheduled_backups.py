import errno
import os
import shutil
from contextlib import suppress

import pytest

from monitor.config.loader import load_plant
from monitor.integrity.backup import restore
from monitor.integrity.seals import seal
from monitor.integrity.verify import verify_record
from monitor.plant.ledger.faults import Restored
from monitor.plant.times import DAY
from monitor.record.housekeeping import Chore, chore_results
from monitor.record.record import Record
from monitor.store.store import Store
from monitor.store.upkeep import tables
from tests.support.chores import housekeep, record_days
from tests.support.command import woolwatch
from tests.support.damage import flip
from tests.support.plants import write_config


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, '[audit]\nbackup_dir = "backups"\n')


@pytest.fixture
def night(config, store, clock):
    """Records so many more days, and gives that night's backup."""
    plant = load_plant(config)

    def night(days=1):
        clock.advance(DAY)
        record_days(store, plant, days)
        housekeep(plant, clock.now)
        return max(plant.audit.backup_dir.glob("woolwatch-*"))

    return night


def room(folder):
    return sum(
        {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}.values()
    )


def rows(folder, *names):
    with Store(folder) as store:
        return [list(store.database.rows(f"SELECT * FROM {table}")) for table in names]


def test_a_night_writes_little_and_each_day_is_whole_by_itself(night, config, store, tmp_path):
    first = room((backup := night(150)).parent)
    for _ in range(3):
        backup = night()
    assert room(backup.parent) < 1.15 * first
    away = shutil.copytree(backup, tmp_path / "off-site")
    shutil.rmtree(backup.parent)
    woolwatch("verify", away)
    names = set(tables(store.database)) - {"ledger", "sqlite_sequence", "state", "open_sums"}
    before = rows(store.folder, *names)
    woolwatch("restore", away, "-c", config)
    woolwatch("verify", "-c", config)
    assert rows(store.folder, *names) == before


def test_damage_in_the_record_reaches_no_earlier_backup_and_is_repaired_from_one(night, config, store):
    good = night(3)
    flip(store, "scans", 1)
    assert "scans row 1" in woolwatch("verify", night(), code=1).out
    woolwatch("verify", good)
    woolwatch("repair", "--by", "engineer", "-c", config)
    woolwatch("verify", night())


@pytest.mark.parametrize("decay", [lambda data: data[:-1] + b"?", lambda data: b"?" + data, lambda _: b""])
def test_a_piece_that_decays_is_named_and_is_not_carried_into_the_next_backup(night, config, decay):
    backup = night(3)
    for piece in (backup / "pieces").iterdir():
        piece.write_bytes(decay(piece.read_bytes()))
    assert "of scans is damaged or gone" in woolwatch("verify", backup, code=1).out
    assert "--force" in woolwatch("restore", backup, "-c", config, code=2).err
    woolwatch("verify", night())
    with Record.existing(load_plant(config)) as record:
        assert "has decayed" in chore_results(record)[Chore.BACKUP].fault
        night()
        assert chore_results(record)[Chore.BACKUP].fault is None


def test_a_backup_that_has_lost_its_key_is_not_taken_for_whole(night, config):
    backup = night(3)
    (backup / "keys" / "signing.pem").unlink()
    assert "signing key" in woolwatch("verify", backup, code=1).out
    assert "signing key" in woolwatch("restore", backup, "-c", config, code=2).err


@pytest.mark.parametrize("command", [["verify"], ["restore"], ["repair", "--by", "engineer"]])
def test_the_folder_of_the_backups_is_told_from_a_backup(night, config, command):
    backup = night()
    assert f"such as {backup}" in woolwatch(*command, backup.parent, "-c", config, code=2).err


def test_a_seal_from_the_future_is_not_the_last_result(night, config, store, clock):
    night()
    record, sealed = Record(store, load_plant(config)), clock.now()
    clock.advance(400 * DAY)
    seal(record)
    clock.time = sealed + 60
    assert chore_results(record)[Chore.SEAL].done == sealed


def test_a_damaged_list_of_pieces_costs_only_its_own_backup(night):
    ((backup := night(3)) / "pieces.json").write_text("{")
    assert "use another backup" in woolwatch("verify", backup, code=1).err
    woolwatch("verify", night())


def test_a_disk_without_hard_links_gets_whole_backups(night, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    night(3)
    monkeypatch.setattr(os, "link", refuse)
    woolwatch("verify", night())


class Killed(BaseException):
    pass


@pytest.mark.parametrize("renames", range(9))
def test_a_restore_that_is_killed_leaves_the_old_record_or_the_new(
    night, config, store, monkeypatch, renames
):
    backup, plant = night(), load_plant(config)
    store.close()
    shutil.rmtree(store.folder)
    with Record.begun(plant) as other:  # with another key
        record_days(other.store, plant, 1)
        seal(other)
    left = iter(range(renames))

    def counted(real):
        def move(*paths):
            if next(left, None) is None:
                raise Killed
            real(*paths)

        return move

    with monkeypatch.context() as patch, suppress(Killed):
        for name in ("rename", "replace", "link"):
            patch.setattr(os, name, counted(getattr(os, name)))
        restore(plant, backup)
    assert verify_record(store.folder).problems == []
    with Store(store.folder) as now:
        assert bool(now.ledger.newest(Restored)) == bool(renames)
    assert [verify_record(old).problems for old in store.folder.glob("replaced-*")] == [[]] * bool(renames)
