"""Where the plant stands under its rules. Each question is answered once, here.

The answers are rows that carry their verdict and their words: `Standing` for a half year, `LimitShare` for an
allowance, `CapStanding`, `Duty`, `Margin`, `Deviation`, `FiledReport` and `Advice`. A `Scope` is the lines
and the time that a document covers. Commands, pages, documents and InfluxDB only render these rows.
"""
