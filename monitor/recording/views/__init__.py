"""Questions answered from the record. Nothing here changes it."""
