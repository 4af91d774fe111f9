import sqlite3
from contextlib import closing

import pytest

from monitor.plant.errors import InputError, StoreError
from monitor.store.database import Database
from monitor.store.schema import MIGRATIONS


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
