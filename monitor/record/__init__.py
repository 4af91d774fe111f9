"""Reading the record.

A `Record` is the one way in for everything above: the ledger's entries, `Figures`, series and periods, under
the config of their time. `configs` says which config that was, and `reach` how far a change reaches. A `Tail`
follows the record as it grows.
"""
