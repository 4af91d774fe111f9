"""The stored format. Its version is the number of migrations; a released one is never edited."""

APPLICATION_ID = 0x574F4F4C  # "WOOL"

_FORMAT_1 = (
    """CREATE TABLE ledger (
        seq INTEGER PRIMARY KEY AUTOINCREMENT, recorded REAL NOT NULL, kind TEXT NOT NULL, line TEXT NOT NULL,
        at REAL NOT NULL, until REAL NOT NULL, key TEXT NOT NULL, revision INTEGER NOT NULL,
        withdrawn INTEGER NOT NULL, author TEXT NOT NULL, reason TEXT NOT NULL, body TEXT NOT NULL,
        hash TEXT NOT NULL)""",
    "CREATE INDEX ledger_by_time ON ledger (kind, line, until, at)",
    "CREATE INDEX ledger_by_key ON ledger (kind, key, revision)",
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, body TEXT NOT NULL)",
    """CREATE TABLE fresh_scans (
        id INTEGER PRIMARY KEY, device TEXT NOT NULL, layout INTEGER NOT NULL, time REAL NOT NULL,
        hold REAL NOT NULL, marks TEXT, data BLOB NOT NULL)""",
    """CREATE TABLE scans (
        id INTEGER PRIMARY KEY, device TEXT NOT NULL, origin INTEGER NOT NULL, layout INTEGER NOT NULL,
        start REAL NOT NULL, end REAL NOT NULL, legend TEXT NOT NULL, data BLOB NOT NULL)""",
    "CREATE INDEX scans_by_time ON scans (start, end)",
    """CREATE TABLE minutes (
        id INTEGER PRIMARY KEY AUTOINCREMENT, line TEXT NOT NULL, config INTEGER NOT NULL,
        layout INTEGER NOT NULL, start REAL NOT NULL, end REAL NOT NULL, settled INTEGER NOT NULL,
        products TEXT NOT NULL, data BLOB NOT NULL)""",
    "CREATE INDEX minutes_by_time ON minutes (line, start, end)",
    "CREATE INDEX minutes_unsettled ON minutes (line) WHERE NOT settled",
    """CREATE TABLE sums (
        number INTEGER PRIMARY KEY, source TEXT NOT NULL, id INTEGER NOT NULL, owner TEXT NOT NULL,
        start REAL NOT NULL, end REAL NOT NULL, digest BLOB NOT NULL)""",
    "CREATE TABLE pruned_ledger (seq INTEGER PRIMARY KEY, hash TEXT NOT NULL, pruned_by INTEGER NOT NULL)",
    "CREATE TABLE state (key TEXT PRIMARY KEY, body TEXT NOT NULL)",
)

MIGRATIONS = (_FORMAT_1,)
