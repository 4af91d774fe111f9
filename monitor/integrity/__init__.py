"""Proving that the record is whole, and keeping it so: seals, checks, backups, repair and pruning.

`verify` gives a `Verification`. `seals` explains what a signature proves.
"""
