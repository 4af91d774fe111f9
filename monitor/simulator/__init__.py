"""A simulated plant, for the demo, the tests and the benchmarks.

The `Model` is a seeded function of time. `servers` puts it on two PLCs, and `history` into a record.
"""
