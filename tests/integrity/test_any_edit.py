"""Any single edit of any table is either found, or changes nothing that is listed."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from monitor.alarms.alarm import Alarm
from monitor.compliance.shift_log import shift_log
from monitor.integrity.retention import digest_of_entries
from monitor.integrity.seals import seal
from monitor.integrity.verify import verify_record
from monitor.plant.ledger.facts import Gap, Pruned
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME, DAY, HOUR
from monitor.record.figures import read_series
from monitor.store import upkeep
from monitor.store.store import Store
from tests.support.clock import FakeClock
from tests.support.command import woolwatch
from tests.support.record import record_in
from tests.support.timeline import LIMITED, Running

EDITS_A_TABLE = 24


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """With rows in every table: sealed, unsealed, unpacked, held, set aside and pruned."""
    daemon = Running(tmp_path_factory.mktemp("plant"), clock := FakeClock())
    daemon.text = LIMITED
    daemon.start("2026-06-01 13:50")
    daemon.run(300, speed=130, every=20)
    for step in (HOUR, -HOUR, -60):
        clock.time += step
        daemon.run(160, every=20)
    with Store(folder := daemon.plant.site.data_dir, clock.now) as store:
        seal(record_in(store))
        gap = store.ledger.append(Gap(at=0, end=1, reason="long ago"))
        entries = [(gap.seq, store.ledger.head()[1])]
        pruned = Pruned(
            at=clock.now(), before={}, blocks=0, blocks_through=0, entries=1,
            entries_digest=digest_of_entries(entries),
        )  # fmt: skip
        upkeep.replace_with_stubs(store.database, entries, store.ledger.append(pruned).seq)
        daemon.run(200, speed=140, every=20)
        clock.time += 100 * DAY
        daemon.run(40, every=20)
        daemon.stop()
    assert verify_record(folder).problems == []
    return folder


def listed(folder):
    with Store(folder, lambda: 0.0) as store:
        extent = store.minutes.extent("L1")
        # The newest scan can be cut off unnoticed, just as a kill a second earlier would have lost it.
        scans = sorted(
            (t, *v)
            for run in store.scans.during(ALL_TIME)
            for t, v in zip(run.times, run.values, strict=True)
        )
        return repr([
            extent,
            read_series(store, SignalId("L1.pull_rate"), extent).mean.tolist(),
            shift_log(record_in(store), None, ALL_TIME),
            record_in(store).exceedances(["L1"]),
            record_in(store).downtime(["L1"]),
            store.ledger.current(Gap),
            store.ledger.current(Alarm),
            [scan for scan in scans if scan[0] < extent.end - 20],
        ])  # fmt: skip


def altered(value, chance):
    if isinstance(value, str | bytes) and value:
        raw = bytearray(value.encode() if isinstance(value, str) else value)
        raw[chance.randrange(len(raw))] ^= 1 << chance.randrange(7)
        return raw.decode(errors="replace") if isinstance(value, str) else bytes(raw)
    if isinstance(value, int | float):
        return chance.choice([value + 1, value - 1, value + 60, value - DAY, 0 if value else 1, "text"])
    return "text"


def edit(database, table, chance):
    """Remove a row, change one of its columns, or add a changed copy of it."""
    names = [column[1] for column in database.execute(f"PRAGMA table_info({table})")]
    row = chance.choice(database.execute(f"SELECT * FROM {table}").fetchall())
    changed, column = list(row), chance.randrange(len(row))
    changed[column] = altered(row[column], chance)
    how = chance.choice(["remove", "change", "change", "add"])
    if how != "add":
        database.execute(f"DELETE FROM {table} WHERE {names[0]} = ? AND {names[1]} = ?", row[:2])
    elif isinstance(row[0], int):
        changed[0] = None
    if how != "remove":
        database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", changed)
    database.commit()
    return f"{how} {table} {row[0]}: {names[column]} = {changed[column]!r}"


@pytest.mark.slow
def test_any_single_edit_is_found_or_changes_no_output(original, tmp_path):
    before, chance, found = listed(original), random.Random(15), 0
    with Store(original) as store:
        tables = upkeep.tables(store.database)
    for number, table in enumerate(tables * EDITS_A_TABLE):
        folder = shutil.copytree(original, tmp_path / str(number))
        with closing(sqlite3.connect(folder / "woolwatch.db")) as database:
            database.execute("PRAGMA synchronous = OFF")
            try:
                done = edit(database, table, chance)
            except sqlite3.IntegrityError:
                continue
        if verify_record(folder).problems:
            found += 1
        else:
            assert listed(folder) == before, done
        shutil.rmtree(folder)
    assert found > len(tables) * EDITS_A_TABLE / 2


def test_minutes_laid_over_a_sealed_day_are_named_and_no_later_seal_signs_them(original, tmp_path):
    folder = shutil.copytree(original, tmp_path / "data")
    with Store(folder) as store:
        store.database.run(
            "INSERT INTO minutes SELECT NULL, line, config, layout, start - 600, end - 600, 0, products, data"
            " FROM minutes ORDER BY id DESC LIMIT 1"
        )
        seal(record_in(store))
    assert "was added" in woolwatch("verify", folder, code=1).out
