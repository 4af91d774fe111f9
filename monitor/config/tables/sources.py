"""`[lines.L.sources]` with their factors, and `[pollutants]`."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from monitor.config.tables.signals import check_name, named_tables
from monitor.emissions.totals import THROUGHPUTS
from monitor.parsing.sections import Place, Section, Share, Table, in_base
from monitor.parsing.units import is_rate_of, parse_quantity, refuse_ambiguous_thousands
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import NOT_EMITTED, EmissionSource, Portion, SiteFactor
from monitor.plant.permit import OPERATING_HOURS
from monitor.plant.pollutants import HAP, POLLUTANTS, Pollutant
from monitor.plant.signals import Signal
from monitor.plant.units import Dimension, Unit

T = TypeVar("T")


class _Pollutant(Section):
    hap: bool = False


class _Source(Section):
    kind: str | None = None
    activity: str | None = None
    controls: tuple[str, ...] | None = None
    factors: Table | None = None
    share: Share | None = None
    stack: str | None = None


class _Factor(Section):
    level: str
    citation: str
    includes: tuple[str, ...] = ()
    products: dict[str, str] | None = None
    of: str | None = None


@dataclass(frozen=True)
class Names:
    """What the tables of a line may refer to."""

    pollutants: Sequence[str]
    products: Collection[str]

    def by_pollutant(self, place: Place, table: Mapping[str, T] | None) -> Iterator[tuple[Pollutant, T]]:
        for pollutant, value in (table or {}).items():
            if pollutant in self.pollutants:
                yield Pollutant(pollutant), value
            else:
                (place / pollutant).problem(
                    f"unknown pollutant; {suggestion(pollutant, self.pollutants)}"
                    " (any other goes under [pollutants])"
                )


def read_pollutants(place: Place, tables: Table | None) -> dict[Pollutant, bool]:
    """Those of the plant's own naming, each with whether it is hazardous."""
    taken = (*POLLUTANTS, HAP, *THROUGHPUTS, OPERATING_HOURS, *NOT_EMITTED, "organic", "filterable")
    found = {}
    for at, name, keys in named_tables(place, tables, _Pollutant):
        if name in taken or name in ("name", "flow", "method", "sample_volume", "actual_flow"):
            at.problem("woolwatch has this name already; leave it out here, or choose another")
        elif not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            at.problem("a pollutant's name takes small letters, digits and _")
        else:
            found[Pollutant(name)] = keys.hap
    return found


def read_sources(
    place: Place, tables: Table | None, signals: Sequence[Signal], names: Names
) -> Iterator[EmissionSource]:
    for at, name, keys in named_tables(place, tables, _Source):
        activity = next((signal for signal in signals if signal.local_id == keys.activity), None)
        factors, portions = {}, {}
        for pollutant, table in names.by_pollutant(at / "factors", keys.factors):
            if (factor := (here := at / "factors" / pollutant).read(_Factor, table)) is None:
                continue
            with (here / "level").checking():
                if factor.of is None:
                    factors[pollutant] = _factor(here, factor, activity, names)
                else:
                    portions[pollutant] = _portion(here, factor, names)
        if keys.stack is not None:
            check_name(at / "stack", keys.stack)
        yield EmissionSource(
            name=name,
            kind=keys.kind or name,
            factors=factors,
            portions=_unchained(at / "factors", portions),
            **keys.given("kind", "factors"),
        )


def _factor(place: Place, keys: _Factor, activity: Signal | None, names: Names) -> SiteFactor:
    level, per = _level(keys.level, activity)
    by_product = {}
    for product, text in (keys.products or {}).items():
        with (place / "products" / product).checking():
            if product not in names.products:
                raise InputError(f"unknown product; {suggestion(product, names.products)}")
            by_product[product] = _level(text, activity)[0]
    return SiteFactor(level=level, per=per, by_product=by_product, **keys.given("level", "products"))


def _level(text: str, activity: Signal | None) -> tuple[float, Unit | None]:
    """In kg for each base unit of the activity, and what it is written per unless that is a mass."""
    if activity is None or activity.unit.dimension == Dimension.MASS_RATE:
        try:
            return in_base(text, Dimension.LEVEL, "2 lb/ton", zero=True), None
        except ValueError as error:
            raise InputError(
                f"{error} (for a factor per fuel, name its signal as the source's activity)"
            ) from None
    mass, *below = re.split(r"/| per ", text, maxsplit=1)
    said = below[0].strip() if below else ""
    each = parse_quantity(said if said[:1].isdigit() else f"1 {said}")
    if not is_rate_of(activity.unit, each.unit) or not each.base > 0:
        raise InputError(
            f"{text!r} does not fit the activity {activity.local_id}, which is in"
            f" {activity.unit.symbol or 'no unit'};"
            ' give a mass for each amount of that, as "100 lb/MMscf" is for scf/h'
        )
    refuse_ambiguous_thousands(activity.unit, each.unit)
    return in_base(mass, Dimension.MASS, "100 lb", zero=True) / each.base, Unit(
        said, each.unit.dimension, each.base
    )


def _portion(place: Place, keys: _Factor, names: Names) -> Portion:
    if keys.of not in names.pollutants:
        (place / "of").problem(f"unknown pollutant {keys.of!r}; {suggestion(str(keys.of), names.pollutants)}")
    if keys.includes or keys.products:
        place.problem("a share follows the other pollutant; leave out includes and products")
    share = in_base(keys.level, Dimension.FRACTION, "60 %", zero=True, most=1)
    return Portion(of=Pollutant(keys.of), share=share, citation=keys.citation)


def _unchained(place: Place, portions: Mapping[Pollutant, Portion]) -> dict[Pollutant, Portion]:
    """PM2.5 as half of a PM10 that is 60 % of PM is 30 % of PM."""
    found = {}
    for name, portion in portions.items():
        for _ in portions:
            if further := portions.get(portion.of):
                portion = replace(portion, of=further.of, share=portion.share * further.share)
        if portion.of in portions:
            (place / name / "of").problem("it comes round to a share of itself; name another pollutant")
        found[name] = portion
    return found
