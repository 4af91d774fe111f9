"""A stack test's file, read into a `StackReport`. All mistakes are named at once."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from monitor.parsing.sections import Place, S, Section, Table, as_field
from monitor.parsing.toml_file import read_toml
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, Problem, suggestion
from monitor.plant.lines import MELTERS, Line
from monitor.plant.measurements.minutes import MAT_SIGNALS
from monitor.plant.pollutants import CONDENSABLE_ORGANIC, FILTERABLE_PM, PM, POLLUTANTS, VOC, Pollutant
from monitor.plant.signals import Constant
from monitor.plant.site import Plant
from monitor.plant.sources import stack_named, stack_names
from monitor.plant.times import DAY, instant_of, local, parse_time
from monitor.plant.units import PERCENT, Dimension, Quantity, Unit
from monitor.rules.catalog import monitors_of
from monitor.rules.sampled_parameters import SAMPLES, is_solids
from monitor.rules.stack_test import Plan, Pull, Readings, Run, StackReport, StackSample

_LARGEST = 1e12
"""Beyond any reading, and far from where the arithmetic would overflow."""
_METHOD_5E: dict[str, str] = {VOC: "organic", CONDENSABLE_ORGANIC: "organic", FILTERABLE_PM: "filterable"}


def _measure(dimension: Dimension, *, may_be_zero: bool = True) -> PlainValidator:
    """A quantity that keeps its unit, so that the working shows the report's own figures."""

    @as_field
    def read(value: object) -> Quantity:
        if not isinstance(value, str):
            raise InputError(f"{value!r} has no unit; write the figure and its unit ({dimension}) in quotes")
        quantity = parse_quantity(value, dimension)
        if not (1 / _LARGEST < (quantity.value or 0) < _LARGEST or (quantity.value == 0 and may_be_zero)):
            least = "of zero or more" if may_be_zero else "above zero"
            raise InputError(f"{value} cannot be; give a figure {least}")
        return quantity

    return PlainValidator(read)


@as_field
def _share(loi: Quantity) -> Quantity:
    if loi.base >= 1:
        raise InputError(f"{loi} cannot be; an LOI is under 100 %")
    return loi


@as_field
def _date(value: object) -> date:
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{value!r} is not a date; write it as 2026-03-02") from None


_Text = Annotated[
    str, BeforeValidator(lambda value: str(value).strip() if type(value) in (str, int) else value)
]
_Date = Annotated[date, BeforeValidator(_date)]
_Loi = Annotated[Quantity, _measure(Dimension.FRACTION), AfterValidator(_share)]
_MassRate = Annotated[Quantity, _measure(Dimension.MASS_RATE)]
_PullRate = Annotated[Quantity, _measure(Dimension.MASS_RATE, may_be_zero=False)]
_Concentration = Annotated[Quantity, _measure(Dimension.CONCENTRATION)]
_Tables = Annotated[list[Any], Field(min_length=1)]


class _Report(Section):
    line: _Text
    product: _Text = ""
    rule: _Text = ""
    runs: _Tables
    binder_type: _Text | None = None
    agency: _Text = ""
    location: _Text = ""
    equipment: _Text = ""
    procedures: _Text = ""
    recovery: _Text = ""
    approved_on: _Date | None = None
    notified_on: _Date | None = None


class _Run(Section):
    start: Any
    end: Any
    stacks: _Tables
    pulls: tuple[Any, ...] = ()
    loi: _Loi | None = None
    binder_rate: _MassRate | None = None
    pull_rate: _PullRate | None = None
    melt_rate: _PullRate | None = None
    pull_rates: dict[str, _MassRate] | None = None
    parameters: Table | None = None


class _Pull(Section):
    at: Any
    line_speed: Annotated[Quantity, _measure(Dimension.SPEED)] | None = None
    mat_width: Annotated[Quantity, _measure(Dimension.LENGTH)] | None = None
    mat_weight: Annotated[Quantity, _measure(Dimension.AREA_WEIGHT)] | None = None
    glass_flow: _MassRate | None = None
    loi: _Loi | None = None


class _Stack(Section):
    name: _Text
    sample_volume: Annotated[Quantity, _measure(Dimension.STANDARD_VOLUME)] | None = None
    method: _Text = ""
    flow: Annotated[Quantity, _measure(Dimension.STANDARD_FLOW, may_be_zero=False)]
    organic: _Concentration | None = None
    filterable: _Concentration | None = None
    actual_flow: Annotated[Quantity, _measure(Dimension.VOLUME_FLOW, may_be_zero=False)] | None = None


def read_stack_report(path: Path, plant: Plant) -> StackReport:
    return stack_report(read_toml(path), plant, str(path))


def stack_report(table: Table, plant: Plant, source: str = "") -> StackReport:
    """Each problem starts with the source, and then the key that it is about."""
    top = Place(Path())
    report = _report(top, table, plant)
    if top.problems or report is None:
        raise InputError(*(Problem(source, one) if source else one for one in top.problems))
    return report


def _report(top: Place, table: Table, plant: Plant) -> StackReport | None:
    if (keys := top.read(_Report, table)) is None:
        return None
    product = plant.product(keys.product)
    if not keys.product and keys.line in plant.lines and plant.lines[keys.line].process not in MELTERS:
        (top / "product").problem("it is missing; add it")
    elif keys.product and not product and plant.products:
        (top / "product").problem(
            f"unknown product {keys.product!r}; {suggestion(keys.product, plant.products)}"
        )
    with (top / "line").checking():
        line = plant.line(keys.line)
        if keys.rule and keys.rule not in line.rules:
            (top / "rule").problem(
                f"{line.name} is not under {keys.rule!r}; {suggestion(keys.rule, line.rules)}"
            )
        runs = (_run(place, run, plant, line) for place, run in _each(top, "runs", keys.runs, _Run))
        return StackReport(
            line=line.name,
            product=product.name if product else keys.product,
            runs=tuple(filter(None, runs)),
            binder_type=keys.binder_type,
            plan=Plan(**keys.given("line", "product", "runs", "binder_type", "rule")),
            rule=keys.rule,
        )
    return None


def _each(place: Place, key: str, tables: Sequence[object], section: type[S]) -> Iterator[tuple[Place, S]]:
    for number, table in enumerate(tables, 1):
        at = place / f"{key}[{number}]"
        if keys := at.read(section, table):
            yield at, keys


def _run(place: Place, keys: _Run, plant: Plant, line: Line) -> Run | None:
    start = _instant(place / "start", keys.start, plant.site.zone, None)
    end = _instant(place / "end", keys.end, plant.site.zone, start)
    if start is not None and end is not None and not 0 < end - start <= DAY:
        (place / "end").problem("must be after the run's start, and within a day of it")
    pulls = [_pull(at, pull, plant, line, start) for at, pull in _each(place, "pulls", keys.pulls, _Pull)]
    read = (_stack(place / f"stacks[{number}]", table, plant) for number, table in enumerate(keys.stacks, 1))
    stacks = [stack for stack in read if stack]
    sampled = [(stack.name, pollutant) for stack in stacks for pollutant in stack.results]
    if len(set(sampled)) < len(sampled):
        (place / "stacks").problem("two have the same name and pollutant; list each result once")
    if any(source.stack for source in line.sources):
        for name in dict.fromkeys(stack.name for stack in stacks if not stack_named(line, stack.name)):
            (place / "stacks").problem(
                f"no source of {line.name} has the stack {name!r}; {suggestion(name, stack_names(line))}"
                f" (or give it as the stack of a source under lines.{line.name}.sources)"
            )
    together = [line.name, *plant.neighbours(line.name)]
    for name in sorted((keys.pull_rates or {}).keys() - together):
        (place / "pull_rates" / name).problem(
            f"it shares no stack or device with {line.name}; {suggestion(name, together)}"
        )
    parameters = _parameters(place / "parameters", _flattened(keys.parameters or {}), line)
    if start is None or end is None:
        return None
    return Run(
        start=start,
        end=end,
        stacks=tuple(stacks),
        pulls=tuple(sorted(filter(None, pulls), key=lambda pull: pull.at)),
        loi=keys.loi.base if keys.loi else None,
        binder_rate=keys.binder_rate,
        pull_rate=keys.pull_rate or keys.melt_rate,
        line_rates=keys.pull_rates or {},
        parameters=parameters,
    )


def _stack(place: Place, table: object, plant: Plant) -> StackSample | None:
    before, others, undetected, known = len(place.problems), {}, [], [*POLLUTANTS, *plant.pollutants]
    if isinstance(table, dict):
        table = {_METHOD_5E.get(key, key): value for key, value in table.items()}
        for key, value in table.items():
            if (
                key in (*known, *_METHOD_5E.values())
                and isinstance(value, str)
                and value.lstrip().startswith("<")
            ):
                table[key] = value.strip().removeprefix("<")
                undetected.append(key)
        for name in [Pollutant(key) for key in table if key in known]:
            with (place / name).checking():
                others[name] = _concentration(name, table.pop(name))
        for key in table.keys() - _Stack.model_fields.keys():
            (place / key).problem(f"unknown key; {suggestion(str(key), [*_Stack.model_fields, *known])}")
            del table[key]
    if (keys := place.read(_Stack, table)) is None:
        return None
    method = keys.method.upper().removeprefix("METHOD").strip()
    stack = StackSample(**keys.given("method"), method=method, others=others, undetected=tuple(undetected))
    if not stack.results and len(place.problems) == before:
        place.problem('it has no result; give organic, filterable or a pollutant, such as co = "40 ppm"')
    elif PM in others and (stack.filterable or (stack.organic and stack.organic.base > others[PM].base)):
        (place / PM).problem("it is filterable plus organic; give those two, and leave this out")
    return stack


def _concentration(pollutant: Pollutant, text: object) -> Quantity:
    if not isinstance(text, str):
        raise InputError(f"{text!r} has no unit; write the figure and its unit in quotes")
    as_gas = parse_quantity(text).unit.dimension == Dimension.FRACTION and pollutant.molecular_weight
    quantity = parse_quantity(text, Dimension.FRACTION if as_gas else Dimension.CONCENTRATION)
    if not 0 <= quantity.base <= 1:
        raise InputError(f"{text} cannot be")
    return quantity


def _pull(place: Place, keys: _Pull, plant: Plant, line: Line, start: float | None) -> Pull | None:
    at = _instant(place / "at", keys.at, plant.site.zone, start)
    mat = {name: getattr(keys, name) or _constant(line, name) for name in MAT_SIGNALS}
    for name, quantity in mat.items():
        if quantity is None and keys.glass_flow is None and not (place / name).has_problem:
            (place / name).problem("it is missing; add it")
    loi = keys.loi.base if keys.loi else None
    return None if at is None else Pull(at=at, glass_flow=keys.glass_flow, loi=loi, **mat)


def _parameters(place: Place, table: Table, line: Line) -> dict[str, Readings]:
    """A parameter that a rule limits and the config lacks may be given too, with its unit."""
    units: dict[str, Unit | None] = {
        signal.local: PERCENT if is_solids(signal) else None for signal in monitors_of(line)
    }
    units |= SAMPLES
    units |= {signal.local_id: signal.unit for signal in line.baseline_parameters}
    found = {}
    for key, given in table.items():
        name = key if key in units else key.removeprefix(f"{line.name}.")
        with (place / key).checking():
            if name not in units:
                raise InputError(f"unknown parameter; {suggestion(name, units)}")
            if readings := _readings(units[name], given):
                found[name] = readings
    return found


def _readings(unit: Unit | None, given: Any) -> Readings | None:
    values = []
    for one in given if isinstance(given, list) else [given]:
        if isinstance(one, str):
            quantity = parse_quantity(one)
            unit = unit or quantity.unit
            if (one := quantity.to(unit).value) is None:
                raise InputError(f"{quantity} is not in a unit like {unit.symbol}")
        if isinstance(one, bool) or not isinstance(one, int | float) or not abs(one) < _LARGEST:
            raise InputError(f"{one!r} is not a reading; write a number")
        values.append(float(one))
    if values and unit is None:
        raise InputError(
            'the config has no such signal to give the unit; write each with its own, as "480 V"'
        )
    return Readings(values=tuple(values), unit=unit) if values and unit else None


def _instant(place: Place, value: object, zone: tzinfo, start: float | None) -> float | None:
    """A time without a date is the first such from the run's start."""
    if isinstance(value, str) and ":" in value:
        with suppress(ValueError):
            value = time.fromisoformat(value.strip())
    with place.checking():
        if isinstance(value, time) and start is not None:
            began = local(start, zone)
            day = began.date() + timedelta(days=value.replace(tzinfo=None) < began.time())
            return instant_of(datetime.combine(day, value), zone)
        if isinstance(value, datetime) or (isinstance(value, str) and ":" in value):
            return parse_time(str(value), zone)
        raise InputError(f"{value} is not a date with a time; write it as 2026-04-14T08:00:00")
    return None


def _constant(line: Line, name: str) -> Quantity | None:
    signal = line.signal(name)
    if signal and isinstance(signal.source, Constant) and not isinstance(signal.source.value, str):
        return Quantity(float(signal.source.value), signal.unit)
    return None


def _flattened(value: Table, prefix: str = "") -> Table:
    """TOML reads an unquoted `esp.water_flow` as a table within a table."""
    flat: Table = {}
    for key, one in value.items():
        flat |= _flattened(one, f"{prefix}{key}.") if isinstance(one, dict) else {prefix + key: one}
    return flat
