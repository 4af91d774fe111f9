"""A stack test's file, read into a `StackReport`. All mistakes are named at once."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from monitor.config.toml_file import read_toml
from monitor.config.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import Line
from monitor.plant.signals import Constant, Form, Role
from monitor.plant.site import Plant
from monitor.plant.times import DAY, instant_of, local, parse_time
from monitor.plant.units import PERCENT, Dimension, Quantity, Unit
from monitor.rules import nsps_ppp
from monitor.rules.stack_test import Plan, Pull, Readings, Run, StackReport, StackSample

T = TypeVar("T")

_PLAN_TEXTS = ("agency", "location", "equipment", "procedures", "recovery")
_MAT = {"line_speed": Dimension.SPEED, "mat_width": Dimension.LENGTH, "mat_weight": Dimension.AREA_WEIGHT}
_LARGEST = 1e12
"""Beyond any reading, and far from where the arithmetic would overflow."""


class _Table:
    """One table of the file. A mistake is noted under its key, and reading goes on."""

    def __init__(self, values: dict[str, Any], where: str, problems: list[str]) -> None:
        self.values = values
        self._where = where
        self._problems = problems
        self._known: list[str] = []

    def fault(self, key: str, problem: object) -> None:
        self._problems.append(f"{self._where}{key}: {problem}")

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        self._known.append(key)
        try:
            return read(self.values[key]) if key in self.values else None
        except InputError as error:
            self.fault(key, error)
            return None

    def need(self, key: str, read: Callable[[Any], T]) -> T | None:
        if key not in self.values:
            self.fault(key, "is missing; add it")
        return self.get(key, read)

    def tables(self, key: str, *, needed: bool = False) -> list["_Table"]:
        found = (self.need if needed else self.get)(key, partial(_tables, needed=needed)) or []
        return [_Table(one, f"{self._where}{key}[{n}].", self._problems) for n, one in enumerate(found, 1)]

    def table(self, key: str) -> "_Table":
        return _Table(self.get(key, _flattened) or {}, f"{self._where}{key}.", self._problems)

    def refuse_others(self) -> None:
        for key in self.values:
            if key not in self._known:
                self.fault(key, f"unknown key; {suggestion(key, self._known)}")


def read_stack_report(path: Path, plant: Plant) -> StackReport:
    problems: list[str] = []
    top = _Table(read_toml(path), f"{path}: ", problems)
    line = top.need("line", lambda value: plant.line(_text(value)))
    product = top.need("product", partial(_product, plant))
    plan = Plan(
        approved_on=top.get("approved_on", _date),
        notified_on=top.get("notified_on", _date),
        **{key: top.get(key, _text) or "" for key in _PLAN_TEXTS},
    )
    binder_type = top.get("binder_type", _text)
    tables = top.tables("runs", needed=True)
    runs = [run for table in tables if line and (run := _run(table, plant, line))]
    top.refuse_others()
    if problems or line is None or product is None:
        raise InputError(*problems)
    return StackReport(line=line.name, product=product, runs=tuple(runs), binder_type=binder_type, plan=plan)


def _run(table: _Table, plant: Plant, line: Line) -> Run | None:
    start = table.need("start", partial(_instant, plant, None))
    end = table.need("end", partial(_instant, plant, start))
    if start is not None and end is not None and not 0 < end - start <= DAY:
        table.fault("end", "must be after the run's start, and within a day of it")
    pulls = [_pull(one, plant, line, start) for one in table.tables("pulls")]
    stacks = [stack for one in table.tables("stacks", needed=True) if (stack := _stack(one))]
    if len({stack.name for stack in stacks}) < len(stacks):
        table.fault("stacks", "two have the same name; list each stack once")
    loi = table.get("loi", _loi)
    binder_rate = table.get("binder_rate", _measure(Dimension.MASS_RATE))
    parameters = _parameters(table.table("parameters"), line)
    table.refuse_others()
    if start is None or end is None:
        return None
    return Run(
        start=start,
        end=end,
        stacks=tuple(stacks),
        pulls=tuple(sorted(filter(None, pulls), key=lambda pull: pull.at)),
        loi=loi,
        binder_rate=binder_rate,
        parameters=parameters,
    )


def _pull(table: _Table, plant: Plant, line: Line, start: float | None) -> Pull | None:
    at = table.need("at", partial(_instant, plant, start))
    glass_flow = table.get("glass_flow", _measure(Dimension.MASS_RATE))
    mat = {}
    for name, dimension in _MAT.items():
        fixed = _constant(line, name)
        optional = fixed or "glass_flow" in table.values
        mat[name] = (table.get if optional else table.need)(name, _measure(dimension)) or fixed
    loi = table.get("loi", _loi)
    table.refuse_others()
    return None if at is None else Pull(at=at, glass_flow=glass_flow, loi=loi, **mat)


def _stack(table: _Table) -> StackSample | None:
    name = table.need("name", _text)
    volume = table.need("sample_volume", _measure(Dimension.STANDARD_VOLUME))
    flow = table.need("flow", _measure(Dimension.STANDARD_FLOW, may_be_zero=False))
    organic = table.need("organic", _measure(Dimension.CONCENTRATION))
    filterable = table.get("filterable", _measure(Dimension.CONCENTRATION))
    actual_flow = table.get("actual_flow", _measure(Dimension.VOLUME_FLOW, may_be_zero=False))
    table.refuse_others()
    if name is None or volume is None or flow is None or organic is None:
        return None
    return StackSample(
        name=name,
        sample_volume=volume,
        flow=flow,
        organic=organic,
        filterable=filterable,
        actual_flow=actual_flow,
    )


def _parameters(table: _Table, line: Line) -> dict[str, Readings]:
    """A parameter of 60.683 that the config lacks may be given too, with its unit."""
    units: dict[str, Unit | None] = {
        name: PERCENT if name.endswith(f".{nsps_ppp.SOLIDS}") else None for name in nsps_ppp.parameters(line)
    }
    units |= {
        s.local_id: s.unit
        for s in line.signals
        if s.role in (Role.CONTROL, Role.EXTRA) and s.form is Form.NUMBER
    }
    found = {}
    for key in table.values:
        name = key if key in units else key.removeprefix(f"{line.name}.")
        if name not in units:
            table.fault(key, f"unknown parameter; {suggestion(name, units)}")
        elif readings := table.get(key, partial(_readings, units[name])):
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


def _measure(dimension: Dimension, *, may_be_zero: bool = True) -> Callable[[Any], Quantity]:
    def read(value: Any) -> Quantity:
        if not isinstance(value, str):
            raise InputError(f"{value!r} has no unit; write the figure and its unit ({dimension}) in quotes")
        quantity = parse_quantity(value, dimension)
        size = math.nan if quantity.value is None else quantity.value
        if not (1 / _LARGEST < size < _LARGEST or (size == 0 and may_be_zero)):
            raise InputError(
                f"{value} cannot be; give a figure {'of zero or more' if may_be_zero else 'above zero'}"
            )
        return quantity

    return read


def _loi(value: Any) -> float:
    quantity = _measure(Dimension.FRACTION)(value)
    if (share := quantity.base) >= 1:
        raise InputError(f"{value} cannot be; an LOI is under 100 %")
    return share


def _instant(plant: Plant, start: float | None, value: Any) -> float:
    """A time without a date is the first such from the run's start."""
    zone = plant.site.zone
    if isinstance(value, str) and ":" in value:
        with suppress(ValueError):
            value = time.fromisoformat(value.strip())
    if isinstance(value, time) and start is not None:
        began = local(start, zone)
        return instant_of(
            datetime.combine(began.date() + timedelta(days=value.replace(tzinfo=None) < began.time()), value),
            zone,
        )
    if isinstance(value, datetime) or (isinstance(value, str) and ":" in value):
        return parse_time(str(value), zone)
    raise InputError(f"{value} is not a date with a time; write it as 2026-04-14T08:00:00")


def _date(value: Any) -> date:
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{value!r} is not a date; write it as 2026-03-02") from None


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError("must be text in quotes")
    return str(value).strip()


def _product(plant: Plant, value: Any) -> str:
    name = _text(value)
    if product := plant.product(name):
        return product.name
    if plant.products or not name:
        raise InputError(f"unknown product {name!r}; {suggestion(name, plant.products)}")
    return name


def _constant(line: Line, name: str) -> Quantity | None:
    signal = line.signal(name)
    if signal and isinstance(signal.source, Constant) and not isinstance(signal.source.value, str):
        return Quantity(float(signal.source.value), signal.unit)
    return None


def _tables(value: Any, *, needed: bool) -> Iterable[dict[str, Any]]:
    if (
        not isinstance(value, list)
        or not all(isinstance(one, dict) for one in value)
        or (needed and not value)
    ):
        raise InputError("must be a list of tables, with one or more")
    return value


def _flattened(value: Any, prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `esp.water_flow` as a table within a table."""
    if not isinstance(value, dict):
        raise InputError("must be a table of readings by signal")
    flat: dict[str, Any] = {}
    for key, one in value.items():
        flat |= _flattened(one, f"{prefix}{key}.") if isinstance(one, dict) else {prefix + key: one}
    return flat
