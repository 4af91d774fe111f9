"""Amendments with their effects, as the commands, the console, the report and the export show them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from monitor.plant.ledger.amendments import AMENDMENTS, Amendment
from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.site import Site
from monitor.plant.times import ALL_TIME, HOUR, MINUTE, Period, iso
from monitor.plant.units import Dimension, Quantity, Unit
from monitor.plant.wording.as_json import quantity_document
from monitor.plant.wording.digits import SIGNIFICANT, rounded
from monitor.plant.wording.labels import capitalized, in_words
from monitor.record.effects import GLASS, Effect, Outcome
from monitor.record.record import Record

_HOURS, _MINUTES = Unit("h", Dimension.TIME, HOUR), Unit("min", Dimension.TIME, MINUTE)


@dataclass(frozen=True)
class Amended:
    """One step: an amendment, a correction of one, or its withdrawal."""

    entry: Entry[Amendment]
    effect: Effect | None
    """None while it is still being worked out."""
    stands: bool
    """No later entry has corrected or withdrawn it."""

    @property
    def action(self) -> str:
        if self.entry.withdrawn:
            return "withdrawn"
        return "corrected" if self.entry.revision > 1 else "entered"


@dataclass(frozen=True)
class Compared:
    """One figure before and after an amendment."""

    name: str
    label: str
    before: Quantity
    after: Quantity

    @property
    def changed(self) -> bool:
        return quantity_document(self.before) != quantity_document(self.after)

    @property
    def shown(self) -> tuple[str, str]:
        """Both figures, with the digits that it takes to tell them apart."""
        pair = (self.before.value, self.after.value)
        apart = (
            n for n in range(SIGNIFICANT, 12) if rounded(pair[0], digits=n) != rounded(pair[1], digits=n)
        )
        digits = next(apart, SIGNIFICANT)
        before, after = (_shown(value, digits) for value in pair)
        return before, after

    def __str__(self) -> str:
        if self.changed and self.after.value is None:
            return f"{self.label}: {' to '.join(self.with_units)}"
        figures = " to ".join(self.shown) if self.changed else self.shown[0]
        return f"{self.label}: {figures} {self.after.unit.symbol}{'' if self.changed else ', unchanged'}"

    @property
    def with_units(self) -> tuple[str, str]:
        before, after = (
            text if figure.value is None else f"{text} {figure.unit.symbol}"
            for text, figure in zip(self.shown, (self.before, self.after), strict=True)
        )
        return before, after


def amendments(record: Record, lines: Iterable[str], period: Period = ALL_TIME) -> list[Amended]:
    """Every step that is about the period or changed its figures, in the order entered."""
    found = []
    with record.snapshot():
        for entry in (e for line in lines for kind in AMENDMENTS for e in record.all_revisions(kind, line)):
            effect, newest = effect_of(record, entry), record.latest(type(entry.fact), entry.key)
            if entry.fact.period.within(period) or (effect and Period(effect.at, effect.end).within(period)):
                found.append(Amended(entry, effect, stands=newest == entry and not entry.withdrawn))
    return sorted(found, key=lambda one: one.entry.seq)


def effect_of(record: Record, entry: Entry[Fact]) -> Effect | None:
    """What an amendment's entry changed, if that was measured."""
    found = record.latest(Effect, str(entry.seq)) if isinstance(entry.fact, Amendment) else None
    return found.fact if found else None


def compared(effect: Effect, site: Site) -> list[Compared]:
    """Each figure, before and after, in the site's units."""
    pollutants = [name for name in {**effect.before.kg, **effect.after.kg} if name != GLASS]
    before, after = (list(_figures(one, pollutants, site)) for one in (effect.before, effect.after))
    return [Compared(*then, now) for then, (*_, now) in zip(before, after, strict=True)]


def effect_in_words(effect: Effect | None, site: Site) -> str:
    """The figures that changed. The exceedances are always stated."""
    if effect is None:
        return "Not yet worked out."
    figures = compared(effect, site)
    if not any(one.changed for one in figures):
        return " ".join(["No total, exceedance or downtime changed.", *effect.notes])
    said = (str(one) for one in figures if one.changed or one is figures[0])
    return " ".join([". ".join(said) + ".", *effect.notes])


def effect_document(effect: Effect, site: Site) -> dict[str, Any]:
    figures = compared(effect, site)
    return {
        "start": iso(effect.at, site.zone),
        "end": iso(effect.end, site.zone),
        "before": {one.name: quantity_document(one.before) for one in figures},
        "after": {one.name: quantity_document(one.after) for one in figures},
        "notes": list(effect.notes),
    }


def _figures(outcome: Outcome, pollutants: Iterable[str], site: Site) -> Iterator[tuple[str, str, Quantity]]:
    yield "exceedances", "Exceedances", _MINUTES.showing(outcome.exceedance_seconds)
    yield "downtime", "Downtime", _MINUTES.showing(outcome.downtime_seconds)
    yield "operating", "Operating time", _HOURS.showing(outcome.operating_seconds)
    yield GLASS, "Glass pulled", site.display.glass.showing(outcome.kg.get(GLASS))
    for name in pollutants:
        yield name, capitalized(in_words(name)), site.display.emission.showing(outcome.kg.get(name))


def _shown(value: float | None, digits: int) -> str:
    if value is None:
        return "no value"
    return f"{value:,.0f}" if value == round(value) else rounded(value, digits=digits)
