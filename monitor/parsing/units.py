"""Units and quantities as a plant spells them."""

import math
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

from monitor.plant.errors import InputError, suggestion
from monitor.plant.times import DAY, HOUR, MINUTE
from monitor.plant.units import KG_PER_LB, KG_PER_TON, M_PER_FT, NUMBER, Dimension, Quantity, Unit

# For each dimension: its SI base, and the spellings that a message offers.
_DIMENSIONS = {
    Dimension.FRACTION: ("fraction", "%"),
    Dimension.TIME: ("s", "s, min or h"),
    Dimension.LENGTH: ("m", "ft, in or m"),
    Dimension.SPEED: ("m/s", "ft/min or m/min"),
    Dimension.MASS: ("kg", "lb, ton or kg"),
    Dimension.MASS_RATE: ("kg/s", "lb/h, ton/h or kg/h"),
    Dimension.AREA_WEIGHT: ("kg/m**2", "lb/ft2 or g/m2"),
    Dimension.LEVEL: ("kg/kg", "lb/ton or kg/Mg"),
    Dimension.VOLUME: ("m**3", "gal, ft3 or m3"),
    Dimension.VOLUME_FLOW: ("m**3/s", "gpm, L/min or m3/h"),
    Dimension.STANDARD_VOLUME: ("dscm", "dscf or dscm"),
    Dimension.STANDARD_FLOW: ("dscm/s", "dscf/min or dscm/h"),
    Dimension.CONCENTRATION: ("kg/dscm", "gr/dscf or mg/dscm"),
    Dimension.TEMPERATURE: ("K", "degF or degC"),
    Dimension.PRESSURE: ("Pa", "inH2O, kPa or psi"),
    Dimension.VOLTAGE: ("V", "kV or V"),
    Dimension.CURRENT: ("A", "mA or A"),
    Dimension.ACIDITY: ("pH", "pH"),
}
_AMBIGUOUS = {
    "mt": "ton (2,000 lb) or tonne (1,000 kg)",
    "F": "degF",
    "C": "degC",
    "T": "ton (2,000 lb) or tonne (1,000 kg)",
    "MG": "Mg (1,000 kg) or mg",
    "MA": "mA",
}
_REWRITES = (
    (
        r"(?i)\b(inch(?:es)?|in|mm|cm)\.?[ _]*(?:of )?(?:H2O|H20|w\.?[cg]\.?|water(?: column)?)(?!\w)",
        r"\1H2O",
    ),
    (r'(?i)\binch(?:es)?H2O|\bi\.?w\.?[cg]\b\.?|" ?(?:H2O|w\.?[cg]\.?)', "inH2O"),
    (r"(?i)(?:[°o]|\bdeg(?:rees?)?)[ _]*([CF])\b", lambda found: f"deg{found[1].upper()}"),
    (r"(?i)\b(short|metric) ton(?:ne)?s?\b", r"\1_ton"),
    (r"(?i)\bsq(?:uare)?\.? ?(ft|feet|foot|m|yd)\b", r"\g<1>2"),
    (r"\b(kV|V|mA|A) ?(?:[AD]C|[ad]c)\b", r"\1"),
    (r"(?i)\b(m|cm|mm|ft|feet|foot|in|yd|s)\^?([23])\b", r"\1**\2"),
    (r"(?i)(?:wt\.? ?)?%(?: ?(?:RH|LOI|wt))?", "percent"),
    (r"(?i) per ", "/"),
    (r"\bt\b", "tonne"),
    (r"°", "deg"),
    (r"\^", "**"),
)
_SHAPE = re.compile(r"(?:1|[^\W\d]\w*(?:\*\*-?\d)?)(?: ?[/*· ] ?[^\W\d]\w*(?:\*\*-?\d)?){0,4}")
_QUANTITY = re.compile(
    r"([+-]?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)"
)


@cache
def parse_unit(text: str, dimension: Dimension | None = None) -> Unit:
    """The unit keeps the spelling that it was given."""
    symbol = " ".join(text.split())
    unit = (USUAL_UNITS.get(symbol) or _resolved(symbol)) if symbol else NUMBER
    if dimension is not None and unit.dimension != dimension:
        found = f"{symbol} is a unit of {unit.dimension}" if symbol else "the unit is missing"
        raise InputError(f"{found}; this needs {dimension}, such as {_DIMENSIONS[dimension][1]}")
    return unit


def parse_quantity(text: str, dimension: Dimension | None = None) -> Quantity:
    found = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if found and found[2].startswith(","):
        raise InputError(f"{text!r} has a decimal comma; write it with a point")
    if not found or not math.isfinite(value := float(found[1].replace(",", ""))):
        raise InputError(f'{text!r} is not a number with a unit, such as "8 ft"')
    if re.fullmatch(r"[+-]?\d{1,3},\d{3}", found[1]):
        raise InputError(f"{text!r}: the comma may mark thousands or decimals; leave it out, or use a point")
    return Quantity(value, parse_unit(found[2], dimension))


def is_rate_of(rate: Unit, total: Unit) -> bool:
    """Whether the one unit measures the other per time. In base units, that is then per second."""
    return rate.dimension == parse_unit(f"{total.symbol or 1}/s").dimension


def refuse_ambiguous_thousands(*units: Unit) -> None:
    """For units that a total rests on. The gas trade writes M for a thousand, and SI for a million."""
    for unit in units:
        if found := re.search(r"\b[Mm](scf|cf|Btu|BTU|gal)", unit.symbol):
            raise InputError(f"{found[0]} can mean a thousand or a million; write k{found[1]} for a thousand")


def _resolved(symbol: str) -> Unit:
    import pint

    spelled = unicodedata.normalize("NFKC", symbol)
    for pattern, replacement in _REWRITES:
        spelled = re.sub(pattern, replacement, spelled)
    if not _SHAPE.fullmatch(spelled):
        raise InputError(f"{symbol!r} is not a unit; write one such as ft/min or lb/ft2")
    spelled = re.sub(r"[^\W\d]\w*", lambda word: _known(word[0]), spelled)
    try:
        zero, one = (_registry().Quantity(value, spelled).to_root_units() for value in (0.0, 1.0))
    except pint.PintError:
        raise InputError(f"{symbol!r} is not a unit that can be converted") from None
    dimension, size = _bases().get(one.dimensionality, (str(one.dimensionality), 1.0))
    scale, offset = (one.magnitude - zero.magnitude) / size, zero.magnitude / size
    return Unit(symbol, dimension, 5 / 9 if spelled == "degF" else float(f"{scale:.15g}"), float(offset))


def _known(word: str) -> str:
    """Case counts where it tells two units apart, as in mg and Mg, and is forgiven elsewhere."""
    if meant := _AMBIGUOUS.get(word) or _AMBIGUOUS.get(word.lower()):
        raise InputError(f"{word!r} can mean several things; write {meant}")
    names = [*_registry(), "kV", "kW", "kPa", "kg", "mA", "mbar", "mm", "kWh"]
    if word in names:
        return word
    if same := [name for name in names if name.lower() == word.lower() and len(word) > 1 and word != "Mg"]:
        return str(same[0])
    for spelling in (word, word.lower()):
        if _registry().parse_unit_name(spelling) and (spelling == word or len(word) > 2):
            return spelling
    raise InputError(f"unknown unit {word!r}; {suggestion(word, (n for n in names if n[0] != '_'))}")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(Path(__file__).with_name("units.txt"))


@cache
def _bases() -> dict[object, tuple[str, float]]:
    roots = {name: _registry().Quantity(1.0, base).to_root_units() for name, (base, _) in _DIMENSIONS.items()}
    return {root.dimensionality: (name.value, root.magnitude) for name, root in roots.items()}


# The spellings that most configs use, worked out ahead: loading Pint costs more than the rest of a config.
# A test holds each against what Pint makes of `units.txt`, which defines them.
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
