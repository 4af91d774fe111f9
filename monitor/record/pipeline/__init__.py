"""Keeping what is derived true to what it is derived from.

`revision` explains the way from scans to the ledger. The daemon's `ScanLog`, an import, an entry and a repair
all take it, and `PendingWork` sees that a revision which was cut off gets finished.
"""
