"""TOML files in, a frozen `Plant` out.

`loader` reads a plant's config and `stack_test` a test's file. Both name all mistakes at once.
"""
