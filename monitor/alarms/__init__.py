"""The arithmetic of alarms, without I/O: what is normal, what has drifted, and an alarm's life.

A `Stepper` turns minutes into `Steps`. `learning` makes a signal's `Baseline` from healthy ones, and the
`Detector` judges later ones against it. An `Alarm` is the fact in the ledger, with its `AlarmKind` and
`AlarmState`. `monitor.watch` runs all this on the record.
"""
