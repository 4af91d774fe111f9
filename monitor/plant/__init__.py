"""The vocabulary that every layer shares.

A `Plant` is a whole config, frozen: its `Site`, and each `Line` with its `Signal`s. `SignalId` and
`Pollutant` name things, a `Period` is a stretch of time, and a `Quantity` is a number with its `Unit`. Only
`clock` and `system` touch the outside.
"""
