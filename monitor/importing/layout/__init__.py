"""Working out how a file is laid out, from its first rows.

`table_layout` finds the `Heading` and the `Timing`, and `history_layout` adds each `ValueColumn`. Where the
file allows two readings, they ask and do not guess.
"""
