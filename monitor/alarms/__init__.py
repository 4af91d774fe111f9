"""Drift detection and the life cycle of an alarm. No I/O."""
