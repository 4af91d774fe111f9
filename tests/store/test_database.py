import sqlite3
from contextlib import closing

import numpy as np
import pytest

from monitor.integrity.verify import verify_record
from monitor.plant.errors import DamageError, InputError, StoreError
from monitor.plant.measurements.scans import Layout
from monitor.plant.times import ALL_TIME
from monitor.plant.units import PERCENT
from monitor.store.codec import encode
from monitor.store.database import Access, Database
from monitor.store.digests import row_digest
from monitor.store.schema import MIGRATIONS
from monitor.store.store import Store


def test_an_older_file_is_migrated_and_keeps_its_rows(tmp_path):
    with closing(Database(tmp_path / "db")) as old:
        old.run("INSERT INTO state VALUES ('kept', '1')")
    with closing(Database(tmp_path / "db", [*MIGRATIONS, ["ALTER TABLE state ADD extra DEFAULT 7"]])) as new:
        assert new.row("SELECT key, extra FROM state") == ("kept", 7)
        assert new.value("PRAGMA user_version") == len(MIGRATIONS) + 1


def test_a_migration_that_fails_changes_nothing(tmp_path):
    Database(tmp_path / "db").close()
    with pytest.raises(StoreError):
        Database(tmp_path / "db", [*MIGRATIONS, ["DROP TABLE state", "not SQL"]])
    with closing(Database(tmp_path / "db")) as database:
        assert database.value("SELECT count(*) FROM state") == 0


def test_a_file_from_a_newer_version_is_refused_untouched(tmp_path):
    Database(tmp_path / "db", [*MIGRATIONS, ["CREATE TABLE later (x)"]]).close()
    before = (tmp_path / "db").read_bytes()
    with pytest.raises(InputError, match="newer woolwatch"):
        Database(tmp_path / "db")
    assert (tmp_path / "db").read_bytes() == before


def test_another_programs_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "db")) as other:
        other.execute("CREATE TABLE recipes (x)")
    with pytest.raises(InputError, match="not a woolwatch record"):
        Database(tmp_path / "db")


def test_a_damaged_file_is_named_and_kept(tmp_path):
    (tmp_path / "db").write_bytes(b"garbage" * 1000)
    with pytest.raises(StoreError, match="not a database"):
        Database(tmp_path / "db")
    assert (tmp_path / "db").read_bytes() == b"garbage" * 1000


def test_what_format_1_had_not_yet_packed_is_kept_and_gets_its_digests(tmp_path):
    layout, values = encode(Layout(("L1.a", "L1.b"), (PERCENT, PERCENT))), np.array([0.1, 2.5])
    with closing(Database(tmp_path / "woolwatch.db", MIGRATIONS[:1])) as old:
        old.run("INSERT INTO layouts VALUES (1, 'x', ?)", layout)
        old.run("INSERT INTO sums VALUES (1, 'layouts', 1, '', 0, 0, ?)", row_digest(1, "x", layout))
        old.run("INSERT INTO fresh_scans VALUES (7, 'plc', 1, 100, 2, NULL, ?)", values.tobytes())
        old.run("INSERT INTO state VALUES ('minutes/closed', '60.0')")
    with Store(tmp_path) as store:
        assert store.scans.during(ALL_TIME)[0].values.tolist() == [[0.1, 2.5]]
        assert store.state.get("minutes/closed", float) == 60
    assert verify_record(tmp_path).problems == []
    with pytest.raises(InputError, match="newer woolwatch"):
        Database(tmp_path / "woolwatch.db", MIGRATIONS[:1])


def test_a_record_cannot_shed_its_digests_by_claiming_an_older_format(tmp_path):
    with closing(Database(tmp_path / "record.db")) as database:
        database.run("PRAGMA user_version = 1")
    with pytest.raises(DamageError, match="marked with an older format"):
        Database(tmp_path / "record.db", access=Access.AS_IT_IS)
