"""Parameters that people sample and enter, and that no signal need carry."""

from monitor.plant.names import SignalId
from monitor.plant.times import DAY
from monitor.plant.units import KG_PER_LB, M_PER_FT, PERCENT, Unit

SOLIDS = "solids"
"""The total solids of a wet ESP's water."""
SOLIDS_INTERVAL = DAY
"""A result stands for so long, and so does that of any other sample."""
SAMPLES = {
    **dict.fromkeys(("resin_formaldehyde", "resin_phenol", "binder_formaldehyde", "cullet"), PERCENT),
    "density": Unit("lb/ft3", "[mass] / [length] ** 3", KG_PER_LB * 1000 / M_PER_FT**3),
}
"""Those of a line as a whole, each with the unit of a bare number."""


def is_solids(signal: str) -> bool:
    """Whether it is the solids in a device's water, for an id with or without its line."""
    return signal.endswith(f".{SOLIDS}")


def is_sample(signal: SignalId) -> bool:
    """Whether people sample and enter this parameter."""
    return is_solids(signal) or signal.local in SAMPLES
