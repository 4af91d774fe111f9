"""The values of a file of history, checked and put in time order.

A `History` reads the whole file through a `RowReader` into a `Spool` on disk, and only then gives out scans.
"""
