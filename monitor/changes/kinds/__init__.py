"""Each kind of entry, declared once: an `EntryKind` beside the function that drafts it."""
