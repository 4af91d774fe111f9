"""The reports that people sign.

Each is a `ReportKind`, which composes `Contents` from a `Scope`. `writing` makes the files of any of them.
"""
