"""What is written for an inspector: the export and the reports, as PDF, workbook and CSV.

A `Listing` is a table that any of the three can hold, and a `Document` is a PDF. The figures and the verdicts
come from `monitor.compliance`.
"""
