"""One signal's keys, and the names and dimensions that the rules know."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from monitor.config.tables.devices import Devices
from monitor.parsing.sections import Duration, OneLine, Place, S, Section, Table
from monitor.parsing.units import is_rate_of, parse_quantity, parse_unit
from monitor.plant.devices import Address
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import ControlKind
from monitor.plant.names import SignalId
from monitor.plant.pollutants import POLLUTANTS, Pollutant
from monitor.plant.settings import Priority, SignalAlarms
from monitor.plant.signals import Constant, Counter, Form, Role, Signal
from monitor.plant.units import NUMBER, Dimension, Unit

Known = Mapping[str, Dimension | Form]

PROCESS: Known = {
    "product": Form.TEXT,
    "running": Form.FLAG,
    "line_speed": Dimension.SPEED,
    "mat_width": Dimension.LENGTH,
    "mat_weight": Dimension.AREA_WEIGHT,
    "loi": Dimension.FRACTION,
    **dict.fromkeys(
        ("binder_rate", "glass_flow", "feed_rate", "molten_rate", "product_rate"), Dimension.MASS_RATE
    ),
}
ALSO_PROCESS: Known = {
    **dict.fromkeys(("melt_rate", "coke_rate"), Dimension.MASS_RATE),
    **dict.fromkeys(("excess_oxygen", "cullet"), Dimension.FRACTION),
    "cold_top_temperature": Dimension.TEMPERATURE,
}
"""Names that an `extra` signal may have too, and then without their meaning."""
STACK: Known = {"flow": Dimension.STANDARD_FLOW, **dict.fromkeys(POLLUTANTS, Dimension.CONCENTRATION)}
_STATUS: Known = dict.fromkeys(("wash", "calibrating", "off"), Form.FLAG)
_ESP: Known = {
    **dict.fromkeys(("primary_voltage_1", "secondary_voltage_1"), Dimension.VOLTAGE),
    **dict.fromkeys(("primary_current_1", "secondary_current_1"), Dimension.CURRENT),
    "inlet_temperature": Dimension.TEMPERATURE,
    **_STATUS,
}
CONTROL: Mapping[ControlKind, Known] = {
    ControlKind.DRY_ESP: _ESP,
    ControlKind.WET_ESP: {**_ESP, "water_flow": Dimension.VOLUME_FLOW},
    ControlKind.WET_SCRUBBER: {
        "liquid_flow": Dimension.VOLUME_FLOW,
        "pressure_drop": Dimension.PRESSURE,
        "chemical_feed": Dimension.VOLUME_FLOW,
        "ph": Dimension.ACIDITY,
        **_STATUS,
    },
    ControlKind.OTHER: _STATUS,
    ControlKind.INCINERATOR: {"temperature": Dimension.TEMPERATURE, **_STATUS},
    ControlKind.FABRIC_FILTER: {
        "pressure_drop": Dimension.PRESSURE,
        "inlet_temperature": Dimension.TEMPERATURE,
        "leak_alarm": Form.FLAG,
        **_STATUS,
    },
}


class _Keys(Section):
    device: str | None = None
    value: bool | float | str | None = None
    unit: str = ""
    column: str | None = None
    label: OneLine = ""
    instrument: str = ""
    scale: float | None = None
    offset: float | None = None
    raw_range: tuple[float, float] | None = None
    scaled_range: tuple[float, float] | None = None
    range: tuple[float, float] | None = None
    sentinels: tuple[float, ...] = ()
    counts: str | None = None
    rolls_at: Annotated[float, Field(gt=0)] | None = None
    slowest_step: Duration | None = None
    low: float | None = None
    high: float | None = None
    deadband: float | None = None
    drift: bool | None = None
    min_shift: float | None = None
    per_product: bool | None = None
    priority: Priority | None = None
    follows: tuple[SignalId, ...] | None = None


def check_name(place: Place, name: str) -> bool:
    """Names become parts of ids, file names and InfluxDB keys."""
    if sound := bool(re.fullmatch(r"\w(?:[\w -]{0,62}\w)?", name)):
        return sound
    place.problem(
        "a name takes up to 64 letters, digits, _, - and inner spaces; `column` can hold a tag's own"
    )
    return False


def named_tables(place: Place, tables: Table | None, section: type[S]) -> Iterator[tuple[Place, str, S]]:
    """Each table of a group that can be read, with its place and its name."""
    for name, table in (tables or {}).items():
        if check_name(place / name, name) and (keys := (place / name).read(section, table)):
            yield place / name, name, keys


def read_signal(
    place: Place, owner: str, name: str, table: object, role: Role, known: Known | None, devices: Devices
) -> Signal | None:
    """Read one signal's keys. `known` is None for an `extra` signal, which may have any name and unit."""
    before = len(place.problems)
    kind = None if known is None else known.get(re.sub(r"_[1-9]\d*$", "_1", name))
    if known is not None and kind is None:
        place.problem(f"unknown signal; {suggestion(name, known)} (any other goes under the line's `extra`)")
    elif kind is None:
        check_name(place, name)
    device = table.get("device") if isinstance(table, Mapping) else None
    if (keys := place.read(devices.with_address(_Keys, device), table)) is None:
        return None
    form = kind if isinstance(kind, Form) else Form.NUMBER
    sound = len(place.problems) == before
    unit, value = NUMBER, keys.value
    with (place / "unit").checking():
        if (
            role is Role.STACK
            and Pollutant(name).molecular_weight
            and parse_unit(keys.unit).dimension == Dimension.FRACTION
        ):
            kind = Dimension.FRACTION
        unit, value = _unit_and_value(keys, form, kind if isinstance(kind, Dimension) else None)
    source: Address | Constant | None = None
    scale, offset = 1.0, 0.0
    with place.checking():
        if sound:  # or a key that was dropped for its own mistake would be reported as missing
            source = _source(keys, value, form, devices)
        scale, offset = _scaling(keys)
        _check_levels(keys)
    counter = None
    with (place / "counts").checking():
        if len(place.problems) == before:
            counter = _counter(keys, unit)
    return Signal(
        id=SignalId.of(owner, name),
        role=Role.STATUS if role is Role.CONTROL and form is Form.FLAG else role,
        form=form,
        unit=unit,
        source=source,
        column=keys.column,
        label=keys.label,
        instrument=keys.instrument,
        scale=scale,
        offset=offset,
        range=keys.range,
        sentinels=keys.sentinels,
        counter=counter,
        alarms=SignalAlarms(
            **{k: v for k, v in keys.given().items() if k in SignalAlarms.__dataclass_fields__}
        ),
    )


def _unit_and_value(keys: _Keys, form: Form, dimension: Dimension | None) -> tuple[Unit, float | str | None]:
    if form is not Form.NUMBER:
        if keys.unit:
            raise InputError("this signal has no unit; leave it out")
        return NUMBER, keys.value
    if not isinstance(keys.value, str):
        implied = "pH" if dimension is Dimension.ACIDITY else ""
        return parse_unit(keys.unit or implied, dimension), keys.value
    quantity = parse_quantity(keys.value, dimension)
    if keys.unit:
        quantity = quantity.to(parse_unit(keys.unit, dimension))
    return quantity.unit, quantity.value


def _source(
    keys: _Keys, value: float | str | None, form: Form, devices: Devices
) -> Address | Constant | None:
    if keys.device is not None and value is not None:
        raise InputError("it has both a constant value and a device; keep one")
    address = devices.address(keys.device, keys, number=form is not Form.TEXT)
    if value is None:
        return address
    if isinstance(value, str) and form is Form.FLAG:
        raise InputError("value must be true or false")
    return Constant(value=value if isinstance(value, str) else float(value))


def _counter(keys: _Keys, rate: Unit) -> Counter | None:
    given = {key: value for key, value in keys.given().items() if key in ("rolls_at", "slowest_step")}
    if keys.counts is None:
        if given:
            raise InputError(f'{min(given)} is for a running total; add its unit, such as counts = "lb"')
        return None
    if keys.value is not None:
        raise InputError("a constant is no running total; leave it out")
    if keys.raw_range and not keys.scaled_range:
        raise InputError("range is of the rate, so give scaled_range for the total")
    total = parse_unit(keys.counts)
    if not is_rate_of(rate, total):
        raise InputError(
            f"a total in {keys.counts!r} gives no rate in {rate.symbol!r}; make them agree, as in"
            ' counts = "lb" with unit = "lb/h"'
        )
    return Counter(unit=total, **given)


def _scaling(keys: _Keys) -> tuple[float, float]:
    if keys.scale == 0:
        raise InputError("a scale of 0 would make every value the same")
    if keys.raw_range is None and keys.scaled_range is None:
        return keys.scale or 1.0, keys.offset or 0.0
    scaled = keys.scaled_range or keys.range
    if keys.raw_range is None or scaled is None or keys.scale is not None or keys.offset is not None:
        raise InputError("raw_range maps onto scaled_range; give both, and no scale or offset")
    (raw_low, raw_high), (low, high) = keys.raw_range, scaled
    if raw_low == raw_high:
        raise InputError("the ends of raw_range are the same")
    scale = (high - low) / (raw_high - raw_low)
    return scale, low - raw_low * scale


def _check_levels(keys: _Keys) -> None:
    if keys.range and keys.range[0] >= keys.range[1]:
        raise InputError("range is [low, high], with the lower first")
    if keys.low is not None and keys.high is not None and keys.low >= keys.high:
        raise InputError("low must be below high")
    if min(keys.deadband or 0, keys.min_shift or 0) < 0:
        raise InputError("deadband and min_shift cannot be negative")
