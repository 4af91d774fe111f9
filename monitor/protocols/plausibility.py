"""Whether a value could be real.

This only advises the person who commissions a plant. What is recorded depends on a signal's own `range`.
"""

import re

from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Dimension

_SMALLEST, _LARGEST = 1e-6, 1e9
"""The bytes of a float, jumbled, nearly always make a number outside these."""

_BY_NAME = {
    "line_speed": (-0.1, 10.0),
    "mat_width": (0.1, 10.0),
    "mat_weight": (-0.1, 60.0),
    "loi": (0.0, 0.5),
    "binder_rate": (-0.1, 20.0),
    "glass_flow": (-0.1, 20.0),
    "feed_rate": (-0.1, 50.0),
    "molten_rate": (-0.1, 50.0),
    "product_rate": (-0.1, 50.0),
    "primary_voltage": (-10.0, 1000.0),
    "primary_current": (-10.0, 1000.0),
    "secondary_voltage": (-150e3, 150e3),
    "secondary_current": (-10.0, 10.0),
    "inlet_temperature": (230.0, 900.0),
    "water_flow": (-0.001, 1.0),
    "liquid_flow": (-0.001, 1.0),
    "pressure_drop": (-500.0, 30e3),
}
"""In SI units, and far wider than any working plant's."""
_TEMPERATURES = (200.0, 2200.0)


def plausible(plant: Plant, signal: Signal, value: float | str) -> bool:
    if signal.form is Form.TEXT:
        said = value if isinstance(value, str) else f"{value:.15g}"
        return not plant.products or plant.product(said) is not None
    if isinstance(value, str) or 0 < abs(value) < _SMALLEST:
        return False
    if signal.range:
        return signal.range[0] <= value <= signal.range[1]
    usual = None if signal.role is Role.EXTRA else _BY_NAME.get(re.sub(r"_\d+$", "", signal.name))
    if usual is None and signal.unit.dimension == Dimension.TEMPERATURE:
        usual = _TEMPERATURES
    return usual[0] <= signal.unit.to_base(value) <= usual[1] if usual else abs(value) < _LARGEST
