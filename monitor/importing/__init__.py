"""Users' files: history, lab sheets, and the data of a backtest.

A file passes through `formats` (bytes to `Cells`), `layout` (a `FileLayout`, or a `Question` for the person)
and `table` (rows with their times). `replay` records history from it, and `sheets` files entries.
`FileOptions` holds the person's answers, and `trials` tries each answer before it is offered.
"""
