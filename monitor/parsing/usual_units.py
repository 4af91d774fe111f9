"""The spellings that most configs use, worked out ahead: loading Pint costs more than the rest of a config.

A test holds each against what Pint makes of `units.txt`, which defines them.
"""

from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import KG_PER_LB, KG_PER_TON, M_PER_FT, Dimension, Unit

_GALLON = 0.003785411784
_DSCF = M_PER_FT**3
_SCALES: dict[Dimension, dict[str, float]] = {
    Dimension.FRACTION: {"%": 0.01, "ppm": 1e-6},
    Dimension.TIME: {
        "ms": 0.001, "s": 1, "min": MINUTE, "h": HOUR, "d": DAY,
        "day": DAY, "days": DAY, "year": 365 * DAY, "years": 365 * DAY,
    },
    Dimension.LENGTH: {"ft": M_PER_FT, "in": M_PER_FT / 12, "m": 1, "mm": 0.001},
    Dimension.SPEED: {"ft/min": M_PER_FT / MINUTE, "fpm": M_PER_FT / MINUTE, "m/min": 1 / MINUTE, "m/s": 1},
    Dimension.MASS: {"lb": KG_PER_LB, "ton": KG_PER_TON, "kg": 1, "Mg": 1000},
    Dimension.MASS_RATE: {
        "lb/h": KG_PER_LB / HOUR, "lb/min": KG_PER_LB / MINUTE, "ton/h": KG_PER_TON / HOUR,
        "kg/h": 1 / HOUR, "kg/min": 1 / MINUTE, "Mg/h": 1000 / HOUR,
    },
    Dimension.AREA_WEIGHT: {"lb/ft2": KG_PER_LB / M_PER_FT**2, "g/m2": 0.001, "kg/m2": 1},
    Dimension.LEVEL: {"lb/ton": 1 / 2000, "kg/Mg": 0.001},
    Dimension.VOLUME_FLOW: {
        "gpm": _GALLON / MINUTE, "gal/min": _GALLON / MINUTE, "L/min": 0.001 / MINUTE, "m3/h": 1 / HOUR,
    },
    Dimension.STANDARD_FLOW: {"dscf/min": _DSCF / MINUTE, "dscf/h": _DSCF / HOUR},
    Dimension.PRESSURE: {"inH2O": 249.08891, "Pa": 1, "kPa": 1000, "mbar": 100, "psi": 6894.757293168},
    Dimension.VOLTAGE: {"V": 1, "kV": 1000},
    Dimension.CURRENT: {"A": 1, "mA": 0.001},
    Dimension.ACIDITY: {"pH": 1},
}  # fmt: skip

USUAL_UNITS = {
    symbol: Unit(symbol, dimension.value, float(f"{scale:.15g}"))
    for dimension, scales in _SCALES.items()
    for symbol, scale in scales.items()
} | {
    "degC": Unit("degC", Dimension.TEMPERATURE.value, 1.0, 273.15),
    "degF": Unit("degF", Dimension.TEMPERATURE.value, 5 / 9, 233.15 + 200 / 9),
}
