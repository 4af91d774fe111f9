"""The permit's conditions: `[lines.L.limits]`, `[lines.L.duties]` and `[caps]`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from typing import Annotated, Literal, cast

from pydantic import BeforeValidator, Field, PlainValidator

from monitor.config.tables.signals import named_tables
from monitor.emissions.totals import THROUGHPUTS, totalled
from monitor.parsing.sections import Duration, OneLine, Place, Section, Share, Table, as_field
from monitor.parsing.units import is_rate_of, parse_quantity, refuse_ambiguous_thousands
from monitor.plant.errors import InputError, suggestion
from monitor.plant.intervals import Interval
from monitor.plant.lines import Line
from monitor.plant.names import SignalId
from monitor.plant.permit import (
    LONGEST_ROLLING,
    OPERATING_HOURS,
    Cap,
    Emission,
    Measure,
    OperatingLimit,
    RecurringDuty,
    Statistic,
    TestedBound,
)
from monitor.plant.pollutants import ANY_HAP, HAP, POLLUTANTS
from monitor.plant.signals import Form, Signal
from monitor.plant.site import Plant
from monitor.plant.sources import own_sources, sources_behind, sources_of, stack_names, unsourced_stacks
from monitor.plant.times import ALL_TIME, DAY, FOREVER, HOUR, MINUTE, Period, midnight
from monitor.plant.units import Dimension, Quantity, Unit
from monitor.rules.catalog import REGULATIONS, only_tested, regulations_of
from monitor.rules.limits import basis

_FIRST_YEAR, _LAST_YEAR = 1970, 2999
_TESTED = re.compile(r"(?:(\d+(?:\.\d+)?) ?% of )?(?:the )?tested (lowest|mean|highest)")
_PER_LONG_TIME = {r"(/|per )\s*(yr|year)$|^tpy$": 365 * DAY, r"(/|per )\s*week$": 7 * DAY}


@as_field
def _interval(text: object) -> Interval:
    return Interval.parse(str(text))


@as_field
def _no_months(text: object) -> object:
    if "month" in str(text).lower():
        raise InputError("an average rolls over up to 90 days; a total of months goes under [caps]")
    return text


_Interval = Annotated[Interval, PlainValidator(_interval)]


class _Dated(Section):
    first_day: date | None = Field(None, alias="from")
    until: date | None = None

    def holds(self, place: Place, zone: tzinfo) -> Period:
        """The time from the start of its first day to the end of its last."""
        for key, day in (("from", self.first_day), ("until", self.until)):
            if day and not _FIRST_YEAR <= day.year <= _LAST_YEAR:
                (place / key).problem(f"{day} is out of range; give a date such as 2026-06-30")
                return ALL_TIME
        if self.first_day and self.until and self.until < self.first_day:
            (place / "until").problem(f"its last day is before its first, {self.first_day}")
        start = midnight(self.first_day, zone) if self.first_day else -FOREVER
        return Period(start, midnight(self.until + timedelta(days=1), zone) if self.until else FOREVER)


class _Limit(_Dated):
    signal: str
    minimum: str | None = None
    maximum: str | None = None
    block: Duration | None = None
    rolling: Annotated[Duration, BeforeValidator(_no_months)] | None = None
    allowance: Share | None = None
    rule: str = ""
    citation: str


class _Duty(_Dated):
    what: OneLine
    every: _Interval
    citation: OneLine


class _Cap(_Dated):
    of: str
    maximum: str
    over: _Interval
    citation: OneLine
    lines: tuple[str, ...] = ()
    sources: tuple[SignalId, ...] = ()
    stacks: tuple[SignalId, ...] = ()
    fill: Literal["mean", "highest"] = "mean"
    warn_at: Share = Cap.warn_at


def read_limits(place: Place, tables: Table | None, line: Line, zone: tzinfo) -> Iterator[OperatingLimit]:
    for at, name, keys in named_tables(place, tables, _Limit):
        signal = SignalId.of(line.name, keys.signal.removeprefix(f"{line.name}."))
        if keys.minimum is None and keys.maximum is None and not keys.rule:
            at.problem("give a minimum, a maximum or both")
        limit = replace(
            _of_rule(at / "rule", keys.rule, line, signal) or OperatingLimit(signal=signal, citation=""),
            name=name,
            rule=keys.rule,
            minimum=_bound(at / "minimum", keys.minimum),
            maximum=_bound(at / "maximum", keys.maximum),
            citation=keys.citation,
            holds=keys.holds(at, zone),
        )
        if keys.block and keys.rolling:
            at.problem("give block or rolling, not both")
        elif keys.block:
            check_block(at / "block", keys.block)
            limit = replace(limit, block=keys.block, rolling=None)
        elif keys.rolling:
            limit = replace(limit, block=_step(at / "rolling", keys.rolling), rolling=keys.rolling)
        if keys.allowance is not None:
            # An owner may ask more of themselves than the rule does, and never less.
            most = min(keys.allowance, limit.allowance.plan_above or keys.allowance)
            limit = replace(limit, allowance=replace(limit.allowance, plan_above=most))
        yield limit


def read_duties(place: Place, tables: Table | None, zone: tzinfo) -> Iterator[RecurringDuty]:
    for at, name, keys in named_tables(place, tables, _Duty):
        yield RecurringDuty(name=name, holds=keys.holds(at, zone), **keys.given("first_day", "until"))


def read_caps(place: Place, tables: Table | None, plant: Plant) -> Iterator[Cap]:
    lines, emissions = plant.lines, (HAP, ANY_HAP, *POLLUTANTS, *plant.pollutants)
    for at, name, keys in named_tables(place, tables, _Cap):
        signal = plant.signals.get(SignalId(keys.of.strip()))
        of, known = (
            signal.id if signal else keys.of.strip().lower(),
            (OPERATING_HOURS, *THROUGHPUTS, *emissions),
        )
        if of not in known and not signal:
            choices = plant.signals if "." in of else known
            (at / "of").problem(f"unknown total {keys.of!r}; {suggestion(keys.of, choices)}")
            continue
        for line in keys.lines:
            if line not in lines:
                (at / "lines").problem(f"unknown line {line!r}; {suggestion(line, lines)}")
        sources = tuple(dict.fromkeys(_capped_sources(at, keys, plant)))
        if sources and (keys.lines or of not in emissions):
            at.problem("sources and stacks are for a cap on a pollutant, and take the place of lines")
        names = [signal.line] if signal else [source.line for source in sources] or keys.lines
        if signal and {*keys.lines} - {signal.line}:
            (at / "lines").problem(f"{signal.id} is of one line; leave this key out")
        covered = [line for line in lines.values() if line.name in (names or lines)]
        if covered and of in THROUGHPUTS and not any(of in totalled(line) for line in covered):
            (at / "of").problem(f"none of its lines has a figure for {of}; add its signal")
        if not keys.over.in_days:
            (at / "over").problem('a cap is over whole days: write "day", or use a limit with rolling')
        with (at / "maximum").checking():
            yield Cap(
                name=name,
                of=of,
                maximum=_total_of(keys.maximum, signal) if signal else _maximum(keys.maximum, of),
                lines=tuple(dict.fromkeys(names)),
                sources=sources,
                holds=keys.holds(at, plant.site.zone),
                **keys.given("of", "maximum", "lines", "sources", "stacks", "first_day", "until"),
            )


def _capped_sources(place: Place, keys: _Cap, plant: Plant) -> Iterator[SignalId]:
    """A stack stands for the sources behind it, on each line that it serves."""
    lines = plant.lines.values()
    sources = [SignalId.of(line.name, source.name) for line in lines for source in sources_of(line)]
    stacks = [SignalId.of(line.name, stack) for line in lines for stack in stack_names(line)]
    for key, named, known in (("sources", keys.sources, sources), ("stacks", keys.stacks, stacks)):
        for id in (id for id in named if id not in known):
            (place / key).problem(f"no line has {id!r}; {suggestion(id, known)}")
    yield from (id for id in keys.sources if id in sources)
    for stack in (one for id in keys.stacks if id in stacks for one in (id, *plant.twins(id))):
        line = plant.lines[stack.line]
        behind, unsourced = sources_behind(line, stack.local), unsourced_stacks(line)
        if not behind and len(unsourced) > 1:
            (place / "stacks").problem(
                f"no source has the stack {stack}; give it as the stack of each source behind it"
            )
        yield from (SignalId.of(line.name, name) for name in behind or [s.name for s in own_sources(line)])


def _total_of(text: str, signal: Signal) -> Quantity:
    maximum = parse_quantity(text)
    if signal.form is not Form.NUMBER or not is_rate_of(signal.unit, maximum.unit) or not maximum.base > 0:
        raise InputError(
            f"{text!r} is no total of {signal.id}, which is in {signal.unit.symbol or 'no unit'};"
            ' a rate in scf/h takes one such as "40 MMscf", with its period in over'
        )
    refuse_ambiguous_thousands(signal.unit, maximum.unit)
    return maximum


def check_block(place: Place, seconds: float) -> None:
    if seconds % MINUTE or DAY % seconds:
        place.problem('a block is whole minutes that divide a day, such as "15 min" or "3 h"')


def check_conditions(
    place: Place, line: Line, units: Mapping[SignalId, Unit], pollutants: Sequence[str]
) -> None:
    """Check a line's limits and duties against the rest of it.

    `units` has each id that the line can limit.
    """
    for limit in line.limits:
        at = place / "limits" / limit.name
        emission = line.emission(limit.signal.local)
        if emission and not line.signal(limit.signal.local):
            if problem := _emission_problem(line, limit, emission, pollutants):
                (at / "signal").problem(problem)
            if problem or only_tested(line, limit.signal):
                continue
        if (unit := units.get(limit.signal)) is None:
            (at / "signal").problem(f"unknown signal {limit.signal!r}; {suggestion(limit.signal, units)}")
            continue
        values = [bound.to(unit).value for bound in _fixed_bounds(limit)]
        if None in values:
            total = any(bound.unit.dimension == Dimension.MASS for bound in _fixed_bounds(limit))
            at.problem(
                f"{limit.signal} is in {unit.symbol or 'no unit'}, and a bound is in a unit of something else"
                + ("; a total goes under [caps]" if total else "")
            )
        elif len(values) == 2 and (values[0] or 0) > (values[1] or 0):
            at.problem("the minimum is above the maximum")
    left = {
        s.pollutant
        for rules in regulations_of(line)
        for s in rules.standards
        if not s.level and s.applies(line)
    }
    for pollutant in line.standards.keys() - left:
        (place / "standards" / pollutant).problem(
            f"none of the line's rules leaves a limit on {pollutant} to the config; a permit's goes under"
            f' limits, with signal = "{pollutant}_level"'
        )
    taken = {duty.name: rules.id for rules in regulations_of(line) for duty in rules.duties(line)}
    for duty in line.duties:
        if duty.name in taken:
            (place / "duties" / duty.name).problem(
                f"{taken[duty.name]} has a duty of this name; choose another"
            )


def _emission_problem(
    line: Line, limit: OperatingLimit, emission: Emission, pollutants: Sequence[str]
) -> str:
    if emission.pollutant not in pollutants:
        known = [f"{name}_{measure}" for name in pollutants for measure in Measure]
        known += [signal.local_id for signal in line.signals]
        return f"unknown signal {limit.signal!r}; {suggestion(limit.signal.local, known)}"
    places = [*(source.name for source in sources_of(line)), *stack_names(line)]
    if emission.place and emission.place not in places:
        return f"no source or stack is called {emission.place!r}; {suggestion(emission.place, places)}"
    if emission.measure is Measure.CONCENTRATION:
        fitting = [
            Dimension.CONCENTRATION,
            *([Dimension.FRACTION] if emission.pollutant.molecular_weight else []),
        ]
        if (
            limit.minimum
            or not isinstance(limit.maximum, Quantity)
            or limit.maximum.unit.dimension not in fitting
        ):
            return 'a concentration takes only a maximum, such as "0.02 gr/dscf"'
    return ""


def limit_warnings(line: Line) -> list[str]:
    return [
        f"lines.{line.name}.limits.{limit.name}: {bound} is judged as a rate, on"
        f" {basis(limit.block, limit.rolling)}. If it is a total, move it to [caps], with"
        " of, maximum and over"
        for limit in line.limits
        for bound in _fixed_bounds(limit)
        for pattern, seconds in _PER_LONG_TIME.items()
        if re.search(pattern, bound.unit.symbol.lower()) and seconds > (limit.rolling or limit.block)
    ]


def cap_warnings(plant: Plant) -> list[str]:
    return [
        f"caps.{cap.name}: none of its lines has a factor or an analyser for {cap.of}, so only a stack test"
        " gives it a total"
        for cap in plant.caps.values()
        if not cap.rate
        if not any(
            totalled(plant.lines[name]) & {*plant.parts_of(cap.of)} for name in cap.lines or plant.lines
        )
    ]


def _fixed_bounds(limit: OperatingLimit) -> list[Quantity]:
    return [bound for bound in (limit.minimum, limit.maximum) if isinstance(bound, Quantity)]


def _of_rule(place: Place, rule: str, line: Line, signal: SignalId) -> OperatingLimit | None:
    """The regulation's own limit on the signal, whose averaging and allowance the config's takes over."""
    if not rule:
        return None
    rules = REGULATIONS.get(rule) if rule in line.rules else None
    if rules is None:
        place.problem(f"{rule!r} is not among the line's rules; add it there, or leave this key out")
    elif rules.owner_limit is None:
        place.problem(f"{rule} sets all its limits itself; leave this key out")
    else:
        usual = replace(rules.owner_limit, signal=signal)
        return next((limit for limit in rules.limits(line) if limit.signal == signal), usual)
    return None


def _step(place: Place, rolling: float) -> float:
    """A rolling average moves by the unit that permits count it in."""
    if rolling % MINUTE or rolling > LONGEST_ROLLING or (rolling > DAY and rolling % DAY):
        place.problem(
            "give whole minutes up to a day, or up to 90 whole days; a longer total goes under [caps]"
        )
    return next((step for step in (DAY, HOUR) if rolling > step and not rolling % step), MINUTE)


def _bound(place: Place, text: str | None) -> Quantity | TestedBound | None:
    if text is None:
        return None
    if tested := _TESTED.fullmatch(text.strip().lower()):
        return TestedBound(of=cast(Statistic, tested[2]), share=float(tested[1] or 100) / 100)
    with place.checking():
        if "test" in text.lower():
            raise InputError('write it as "tested lowest", "tested highest" or "120 % of tested mean"')
        return parse_quantity(text)
    return None


def _maximum(text: str, of: str) -> Quantity:
    hours = of == OPERATING_HOURS
    maximum, example = parse_quantity(text), "8000 h" if hours else "40 ton"
    if maximum.unit.dimension != (Dimension.TIME if hours else Dimension.MASS) or not maximum.base > 0:
        raise InputError(
            f'{text!r} is no total of {of}; write one such as "{example}", with its period in over'
        )
    return maximum
