"""K.A.R. 28-19-74, Wool Fiberglass Manufacturing. Figures are in SI units."""

from monitor.plant.lines import ControlKind, Line, Rule
from monitor.plant.minutes import MAT_SIGNALS
from monitor.plant.signals import Role
from monitor.plant.times import HOUR, MINUTE
from monitor.plant.units import KG_PER_TON, M_PER_FT

CITATION = "K.A.R. 28-19-74"

APPLICABILITY_THRESHOLD = 100 * KG_PER_TON
"""(a): potential VOC in a year, over the whole plant."""
HOURS_A_YEAR = 24 * 365
"""(a)(2)."""
VOC_LIMIT = 5 / 2000
"""(b): 5 lb for each ton of glass pulled, as a mass fraction."""
FIRST_TEST_DAYS = 180
"""(d)(1)."""
NOTICE_DAYS = 30
"""(d)(4)."""
RUN_LENGTH = 2 * HOUR
SAMPLE_VOLUME = 90 * M_PER_FT**3
"""(d)(5)(B)(i): the least that a run may sample, with `RUN_LENGTH`."""
PULLS_A_RUN = 3
PULL_SPACING = 30 * MINUTE
"""(f)(2): the least time between the `PULLS_A_RUN` pull rates."""

_ESP = ("secondary_voltage_1", "secondary_current_1", "inlet_temperature")
_CONTROL_PARAMETERS = {
    ControlKind.WET_ESP: _ESP,
    ControlKind.DRY_ESP: _ESP,
    ControlKind.WET_SCRUBBER: ("liquid_flow", "pressure_drop"),
    ControlKind.INCINERATOR: ("temperature",),
}


def pull_rate(line_speed: float, mat_width: float, mat_weight: float, loi: float) -> float:
    """(f)(2)(A), and 40 CFR 60.685(c)(3), whose K′ only converts units."""
    return line_speed * mat_width * mat_weight * (1 - loi)


def missing_parameters(line: Line) -> list[str]:
    """A warning for each baseline parameter of (e) that a line under this rule cannot record."""
    if Rule.KANSAS not in line.rules:
        return []
    wanted = ["binder_rate", *(() if line.signal("glass_flow") else MAT_SIGNALS)]
    for control in line.controls:
        # The rule asks for an ESP's "electrical data", and does not say of which side or field.
        electrical = any("_voltage_" in s.name for s in line.having(Role.CONTROL, control.name))
        names = _CONTROL_PARAMETERS.get(control.kind, ())
        wanted += [f"{control.name}.{n}" for n in names if not (electrical and "_voltage_" in n)]
    return [
        f"{line.name}.{name} is not configured; {CITATION}(e) asks for it in each shift's record"
        for name in wanted
        if line.signal(name) is None
    ]
