"""Lab and calibration sheets, whose rows become entries.

`SheetColumns` says what each column holds, `RowScreen` which rows count, and `SheetReport` what was filed.
"""
