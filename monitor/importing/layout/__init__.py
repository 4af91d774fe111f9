"""Working out how a file is laid out, from its first rows.

`detect` gives one `FileLayout`: the `Heading`, the `Timing` and each `ValueColumn`. Where the file allows two
readings, it asks and does not guess.
"""
