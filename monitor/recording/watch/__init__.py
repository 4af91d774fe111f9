"""Alarms: what raises and clears them, and what people do about them."""
