"""Figures as JSON."""

from typing import Any

from monitor.plant.measurements.series import Summary
from monitor.plant.units import Quantity, cleaned


def tidy(value: float | None) -> float | None:
    """A number for JSON, without the noise in its last bits."""
    return None if value is None else cleaned(value)


def quantity_document(quantity: Quantity) -> dict[str, Any]:
    return {"value": tidy(quantity.value), "unit": quantity.unit.symbol}


def summary_document(summary: Summary) -> dict[str, Any]:
    return {
        "mean": tidy(summary.mean),
        "min": tidy(summary.min),
        "max": tidy(summary.max),
        "unit": summary.unit.symbol,
        "coverage": summary.coverage,
    }
