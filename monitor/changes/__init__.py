"""Everything by which a person changes the record.

An `EntryKind` declares a kind of entry: its fields, its words and its reach. Text becomes a checked `Draft`,
which `door` files, revising the figures that it bears on, and answers with a `Receipt`. Commands, forms and
lab sheets all go this way. Stack tests, sign-offs, filed reports and accounts have a module each.
"""
