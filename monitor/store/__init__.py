"""The SQLite record. All SQL lives here.

A `Store` is an opened data folder: the `Ledger`, the `ScanTable`, the `MinuteTable`, and the `StateTable` for
what may be replaced. Readers go through `monitor.record`.
"""
