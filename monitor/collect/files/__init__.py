"""Historian exports and lab sheets, in the forms in which plants have them."""
