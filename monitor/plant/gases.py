"""Parts per million as mass: the constants of 40 CFR 63.1384(c) and 63.1190."""

from monitor.plant.pollutants import Pollutant
from monitor.plant.units import KG_PER_LB, M_PER_FT, Dimension, Unit

MOLAR_VOLUME = 24.45
"""L/g-mole."""
GRAMS_A_POUND = 453.6
LITRES_A_CUBIC_FOOT = 28.3
_ENGLISH = LITRES_A_CUBIC_FOOT / (1000 * M_PER_FT**3) * 1000 * KG_PER_LB / GRAMS_A_POUND
"""The rules' English constants are rounded, and give 0.06 % less than the metric ones."""


def in_english_units(flow: Unit) -> bool:
    """Whether a flow is in cubic feet, so that the rules' English constants apply."""
    return "dscf" in flow.symbol.lower()


def mass_factor(pollutant: Pollutant, concentration: Unit, flow: Unit | None = None) -> float:
    """What makes kg/dscm of a concentration in SI units, with the constants of the flow's system."""
    if concentration.dimension != Dimension.FRACTION:
        return 1.0
    if (weight := pollutant.molecular_weight) is None:
        raise ValueError(f"{pollutant} has no molecular weight")
    return weight / MOLAR_VOLUME * (_ENGLISH if flow and in_english_units(flow) else 1)
