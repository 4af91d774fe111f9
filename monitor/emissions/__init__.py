"""Pull rates and emission estimates, without I/O.

`derivation` makes `Figures` from minutes and their `Background` of ledger entries. An `Estimate` is a rate
with its `Method`, a `Tally` its sum over time, and `Working` shows how either came about.
"""
