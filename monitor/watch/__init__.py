"""Raising and clearing alarms, from the record.

The `Board` holds the alarms in the ledger. A `ScanWatch` judges each scan, a `Watch` each closed minute, and
the `UpkeepWatch` woolwatch itself and what people owe.
"""
