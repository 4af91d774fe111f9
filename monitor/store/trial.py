"""A copy of the store on which a change can be tried, at a cost that follows the change's period.

What is large is lent by the record, and read from there when it is needed: the scans, and the values of settled
minutes, which never change. Of the ledger's bulky kinds, only the entries of the period are copied.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.plant.errors import StoreError
from monitor.plant.times import Period
from monitor.store.store import Store

_LENT_MINUTES = "id, line, config, layout, start, end, settled, '', x''"


@contextmanager
def trial(
    store: Store, period: Period, bulky: Sequence[str], own_scans: Period | None = None
) -> Iterator[Store]:
    """Make the copy. It holds up no writer.

    A change that adds or moves scans gives their time as `own_scans`, and the copy then has a table of its
    own: with those, and with the period's scans from files, which the shift log asks when they were sampled.
    """
    with TemporaryDirectory(prefix="woolwatch-trial-") as scratch, Store(Path(scratch), store.now) as copy:
        try:
            _copy(store.database.path, copy.database.path, _selections(period, bulky, own_scans))
        except sqlite3.Error as error:
            raise StoreError(f"cannot copy the record to {scratch}: {error}; set TMPDIR elsewhere") from error
        copy.database.run("PRAGMA synchronous = OFF")
        copy.database.renames = store.database.renames
        copy.lender, copy.minutes.lender = store, store.minutes
        if own_scans is None:
            copy.scans = store.scans
        yield copy


@contextmanager
def rolled_back(copy: Store) -> Iterator[None]:
    """Undo afterwards whatever is written inside, so that one copy serves many trials."""
    with suppress(_Undo), copy.transaction():
        yield
        raise _Undo


class _Undo(Exception):
    pass


def _selections(period: Period, bulky: Sequence[str], own_scans: Period | None) -> dict[str, list[str]]:
    """For each table that is not copied whole, the queries whose rows are."""
    kinds = ", ".join(f"'{kind}'" for kind in bulky)
    scans = "0"
    if own_scans:
        scans = (
            f"(start < {own_scans.end!r} AND end > {own_scans.start!r})"
            f" OR (origin AND start < {period.end!r} AND end > {period.start!r})"
            " OR id = (SELECT max(id) FROM record.scans WHERE NOT origin)"
        )
    return {
        "ledger": [
            f"* FROM record.ledger WHERE kind NOT IN ({kinds})"
            f" OR (until >= {period.start!r} AND at <= {period.end!r})"
        ],
        "minutes": [
            f"{_LENT_MINUTES} FROM record.minutes WHERE settled",
            "* FROM record.minutes WHERE NOT settled",
        ],
        "scans": [f"* FROM record.scans WHERE {scans}"],
        "fresh_scans": ["* FROM record.fresh_scans"] if own_scans else [],
        "aside_scans": ["* FROM record.aside_scans"] if own_scans else [],
        "aside_minutes": [],
        "held_scans": [],
        "sums": [
            "* FROM record.sums WHERE source = 'layouts'",
            *(
                f"* FROM record.sums WHERE source IN ('scans', 'aside_scans') AND id IN (SELECT id FROM main.{table})"
                for table in ("scans", "aside_scans")
            ),
        ],
    }


def _copy(source: Path, target: Path, selections: dict[str, list[str]]) -> None:
    with closing(sqlite3.connect(target.as_uri(), isolation_level=None, uri=True)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("ATTACH ? AS record", [f"{source.absolute().as_uri()}?mode=ro"])
        connection.execute("BEGIN")
        tables = (
            "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name IN ('sums', 'sqlite_sequence')"
        )
        for (table,) in connection.execute(tables).fetchall():
            connection.execute(f"DELETE FROM main.{table}")
            for rows in selections.get(table, [f"* FROM record.{table}"]):
                connection.execute(f"INSERT OR IGNORE INTO main.{table} SELECT {rows}")
        connection.execute("COMMIT")
