"""The facts that the ledger holds. Their KINDs and field names are the stored format.

A `Fact` is what happened. An `Entry` is one revision of it, with who wrote it, when and why.
"""
