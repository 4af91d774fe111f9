"""The audit bundle: every record of a period, signed, in forms that need none of our software.

`bundle` writes it. A `MinutePass` reads the minutes once, and the other modules each make some `Listing`s.
"""
