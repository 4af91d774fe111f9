"""40 CFR 60 Subpart PPP, for rotary spin lines, with what it takes from Subpart A. SI units."""

from monitor.plant.lines import Control, ControlKind, Line, Rule
from monitor.plant.signals import Role
from monitor.plant.times import DAY, MINUTE
from monitor.plant.units import M_PER_FT, cleaned
from monitor.rules.bounds import Band
from monitor.rules.stack_test import FiledTest

CITATION = "40 CFR 60 Subpart PPP"
BAND_CITATION = "40 CFR 60.684(d)"

PM_LIMIT = 5.5 / 1000
"""60.682: 5.5 kg/Mg, or 11.0 lb/ton, of glass pulled, as a mass fraction."""

PM_LIMIT_AS_WRITTEN = "5.5 kg/Mg (11.0 lb/ton) of glass pulled (40 CFR 60.682)"
RUNS = 3
"""60.8(f)."""
RUN_LENGTH = 120 * MINUTE
SAMPLE_VOLUME = min(2.55, 90.1 * M_PER_FT**3)
"""60.685(c)(2) gives it as "2.55 dscm (90.1 dscf)". Meeting either meets the rule."""
FIRST_TEST_DAYS = 180
"""60.8(a)."""
NOTICE_DAYS = 30
"""60.8(d)."""
TEST_READING_INTERVAL = 30 * MINUTE
"""60.684(a) and (b)."""
SOLIDS_INTERVAL = DAY
"""60.684(b)."""
BAND_MARGIN = 0.3
"""60.684(d): from 70 % of the test's lowest value to 130 % of its highest."""
REPORT_DAYS = 30
"""60.7(c): the time allowed after each half year."""

SOLIDS = "solids"
"""The name of a wet ESP's water solids among its parameters. People enter it; no signal carries it."""
_FIELD_PARAMETERS = ("primary_voltage", "primary_current", "secondary_voltage", "secondary_current")


def parameters(line: Line) -> list[str]:
    """The local id of each parameter of 60.683 for the line's devices, configured or not."""
    return [f"{control.name}.{name}" for control in line.controls for name in _parameters_of(line, control)]


def is_solids(signal: str) -> bool:
    """For an id with or without its line."""
    return signal.endswith(f".{SOLIDS}")


def bands(test: FiledTest, line: Line) -> dict[str, Band]:
    """What a valid test allows each parameter of 60.683, by local id, whichever rules the line is under."""
    found = {}
    for name in parameters(line) if test.valid else ():
        tested = test.parameters.get(name)
        if tested and tested.min is not None and tested.max is not None:
            # By magnitude, since some plants record an ESP's voltage as negative.
            low, high = tested.min - BAND_MARGIN * abs(tested.min), tested.max + BAND_MARGIN * abs(tested.max)
            found[name] = Band(cleaned(low), cleaned(high), tested.unit)
    return found


def missing_parameters(line: Line) -> list[str]:
    """A warning for each monitor of 60.683 that a line under this rule lacks."""
    if Rule.NSPS_PPP not in line.rules:
        return []
    return [
        f"{line.name}.{name} is not configured; 40 CFR 60.683 asks for it to be monitored"
        for name in parameters(line)
        if line.signal(name) is None and not is_solids(name)
    ]


def _parameters_of(line: Line, control: Control) -> list[str]:
    if control.kind is ControlKind.WET_SCRUBBER:
        return ["pressure_drop", "liquid_flow"]
    if control.kind is not ControlKind.WET_ESP:
        return []
    named = (signal.name.rpartition("_") for signal in line.having(Role.CONTROL, control.name))
    fields = sorted({number for stem, _, number in named if stem in _FIELD_PARAMETERS}, key=int) or ["1"]
    return [*(f"{stem}_{number}" for number in fields for stem in _FIELD_PARAMETERS), "water_flow", SOLIDS]
