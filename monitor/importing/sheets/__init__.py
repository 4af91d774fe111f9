"""Lab and calibration sheets, whose rows become entries.

`SheetColumns` says what each column holds, and the `SheetReport` what was filed or refused.
"""
