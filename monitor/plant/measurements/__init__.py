"""Measured values.

A `Scan` is one device at one instant, and `Scans` are many. `averaging` makes a line's `Minutes` of them, and
a `Series` is one signal over time.
"""
