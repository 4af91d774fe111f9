"""The limits on a line's signals: the federal band, and those of its permit, in one form."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from monitor.plant.lines import Line, PermitLimit, Rule, TestedBound
from monitor.plant.signals import without_line
from monitor.plant.times import HOUR, MINUTE
from monitor.plant.units import Quantity, Unit, cleaned, figure
from monitor.rules import kansas, nsps_ppp
from monitor.rules.stack_test import FiledTest

PERMIT = "permit"
"""The `rule` of a limit from the config."""

STANDARDS = {
    Rule.KANSAS: ("voc", kansas.VOC_LIMIT, f"{kansas.CITATION}(b)"),
    Rule.NSPS_PPP: ("pm", nsps_ppp.PM_LIMIT, "40 CFR 60.682"),
}
"""Each rule's pollutant, its limit as a mass fraction of the glass pulled, and the citation."""
_STATISTICS = {"lowest": "min", "highest": "max"}


@dataclass(frozen=True, kw_only=True)
class Limit:
    signal: str
    """A full id. That of a wet ESP's water solids names no signal: people enter them."""
    rule: str
    low: float | None
    high: float | None
    unit: Unit
    block: float = MINUTE
    """The seconds over which the signal is averaged."""
    citation: str
    name: str = ""
    """A permit limit's name in the config."""

    def to(self, unit: Unit) -> "Limit":
        low, high = (Quantity(bound, self.unit).to(unit).value for bound in (self.low, self.high))
        return replace(self, low=low, high=high, unit=unit)

    def __str__(self) -> str:
        low, high = (None if bound is None else figure(bound) for bound in (self.low, self.high))
        words = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"
        return f"{words} {self.unit.symbol}".rstrip()


def limits_in_force(line: Line, test: FiledTest | None) -> list[Limit]:
    """`test` is the line's newest valid one. A bound that follows a test waits until there is one."""
    test = test if test and test.valid else None
    banded = nsps_ppp.bands(test, line) if test and Rule.NSPS_PPP in line.rules else {}
    federal = [
        Limit(
            signal=f"{line.name}.{name}",
            rule=Rule.NSPS_PPP.value,
            low=band.low,
            high=band.high,
            unit=band.unit,
            block=line.exceedance_block,
            citation=nsps_ppp.BAND_CITATION,
        )
        for name, band in banded.items()
    ]
    return federal + [limit for permit in line.limits if (limit := _permitted(permit, test))]


def level_limits(line: Line, unit: Unit) -> list[Limit]:
    """The rules' limits on mass per glass pulled. Only a stack test is judged by them."""
    return [
        Limit(
            signal=f"{line.name}.{pollutant}_level",
            rule=rule.value,
            low=None,
            high=cleaned(unit.from_base(most)),
            unit=unit,
            citation=citation,
            name=pollutant.upper(),
        )
        for rule, (pollutant, most, citation) in STANDARDS.items()
        if rule in line.rules
    ]


def basis(block: float) -> str:
    """What is held against a limit, in words. The rule names no averaging time, so each report says ours."""
    length = f"{block / MINUTE:g}-minute" if block % HOUR else f"{block / HOUR:g}-hour"
    return f"{length} means of operating time"


def _permitted(permit: PermitLimit, test: FiledTest | None) -> Limit | None:
    bounds = [_bound(bound, permit.signal, test) for bound in (permit.minimum, permit.maximum)]
    unit = next((bound.unit for bound in bounds if bound), None)
    if unit is None:
        return None
    low, high = (bound.to(unit).value if bound else None for bound in bounds)
    return Limit(
        signal=permit.signal,
        rule=PERMIT,
        low=None if low is None else cleaned(low),
        high=None if high is None else cleaned(high),
        unit=unit,
        block=permit.block,
        citation=permit.citation,
        name=permit.name,
    )


def _bound(bound: Quantity | TestedBound | None, signal: str, test: FiledTest | None) -> Quantity | None:
    if not isinstance(bound, TestedBound):
        return bound
    name = without_line(signal)
    # A rolling window, such as pull_rate_4h, is held against the figure that it averages.
    tested = test and (test.parameters.get(name) or test.parameters.get(name.rpartition("_")[0]))
    if not tested or (value := getattr(tested, _STATISTICS.get(bound.of, bound.of))) is None:
        return None
    return Quantity(value * bound.share, tested.unit)


def cited(line: Line, citations: Mapping[Rule, str]) -> str:
    """Those of the line's rules. A line under none of them goes by the first."""
    ours = [citation for rule, citation in citations.items() if rule in line.rules]
    return "; ".join(ours or list(citations.values())[:1])
