"""Drift detection on the record.

A line's `DriftWatch` runs the detector, its `Learner` keeps the baselines, and `DriftAlarms` words what is
found.
"""
