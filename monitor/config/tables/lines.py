"""`[lines.NAME]` and the tables below it."""

from dataclasses import replace
from datetime import date, tzinfo

from monitor.config.tables.devices import Devices
from monitor.config.tables.permit import check_block, read_duties, read_limits
from monitor.config.tables.signals import (
    ALSO_PROCESS,
    CONTROL,
    PROCESS,
    STACK,
    Known,
    check_name,
    named_tables,
    read_signal,
)
from monitor.config.tables.sources import Names, read_sources
from monitor.parsing.sections import Duration, MassRate, OneLine, Place, Section, Table, in_base
from monitor.parsing.units import parse_quantity
from monitor.plant.errors import InputError, suggestion
from monitor.plant.lines import (
    STACK_DATA,
    Control,
    ControlKind,
    Line,
    Process,
    Stack,
)
from monitor.plant.measurements.averaging import sign_of_running
from monitor.plant.names import NO_SIGNAL, SignalId
from monitor.plant.pollutants import Pollutant
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.times import MINUTE, midnight
from monitor.plant.units import Dimension, Quantity
from monitor.rules.catalog import REGULATIONS


class _Line(Section):
    process: Process = Process.ROTARY_SPIN
    rules: tuple[str, ...] = ()
    loi_valid_for: Duration | None = None
    running_above: str | None = None
    exceedance_block: Duration | None = None
    scale_by_binder: bool | None = None
    max_pull_rate: MassRate | None = None
    subject_since: date | None = None
    signals: Table | None = None
    extra: Table | None = None
    controls: Table | None = None
    stacks: Table | None = None
    sources: Table | None = None
    limits: Table | None = None
    duties: Table | None = None
    standards: Table | None = None
    label: OneLine = ""


class _Part(Section):
    label: OneLine = ""
    same_as: SignalId = NO_SIGNAL
    signals: Table | None = None


class _Stack(_Part):
    height: str | None = None
    diameter: str | None = None
    temperature: str | None = None
    flow: str | None = None


class _Control(_Part):
    kind: ControlKind
    efficiency: Table | None = None
    upset: Table | None = None


class _Upset(Section):
    efficiency: Table
    citation: OneLine


def read_line(
    place: Place, name: str, table: object, devices: Devices, zone: tzinfo, names: Names
) -> Line | None:
    """A line with all that its tables hold. Mistakes are noted at their places."""
    if not check_name(place, name) or (keys := place.read(_Line, table)) is None:
        return None

    def signals(at: Place, owner: str, tables: Table | None, role: Role, known: Known | None) -> list[Signal]:
        read = (read_signal(at / k, owner, k, t, role, known, devices) for k, t in (tables or {}).items())
        return [signal for signal in read if signal]

    found = signals(place / "signals", name, keys.signals, Role.PROCESS, {**PROCESS, **ALSO_PROCESS})
    found += signals(place / "extra", name, keys.extra, Role.EXTRA, None)
    controls, stacks = [], []
    for at, part, control in named_tables(place / "controls", keys.controls, _Control):
        controls.append(_control(at, part, control, names))
        for key, table in (control.signals or {}).items():
            # A device of any other kind names its own parameters.
            known = (
                CONTROL[control.kind]
                if control.kind is not ControlKind.OTHER or key in CONTROL[control.kind]
                else None
            )
            found += signals(at / "signals", SignalId.of(name, part), {key: table}, Role.CONTROL, known)
    for at, part, stack in named_tables(place / "stacks", keys.stacks, _Stack):
        if part in (keys.controls or {}):
            at.problem("a control device has this name too; choose another")
        found += signals(at / "signals", SignalId.of(name, part), stack.signals, Role.STACK, STACK)
        if stack.given("signals") or not stack.signals:
            stacks.append(
                Stack(name=part, data=_stack_data(at, stack), **stack.given("signals", *STACK_DATA))
            )
    _check_rules(place / "rules", keys)
    check_block(place / "exceedance_block", keys.exceedance_block or MINUTE)
    line = Line(
        name=name,
        signals=tuple(found),
        controls=tuple(controls),
        sources=tuple(read_sources(place / "sources", keys.sources, found, names)),
        stacks=tuple(stacks),
        duties=tuple(read_duties(place / "duties", keys.duties, zone)),
        standards=_standards(place / "standards", keys.standards, names),
        subject_since=midnight(keys.subject_since, zone) if keys.subject_since else None,
        **keys.given(
            "signals",
            "extra",
            "controls",
            "stacks",
            "sources",
            "limits",
            "duties",
            "standards",
            "subject_since",
            "running_above",
        ),
    )
    line = replace(line, limits=tuple(read_limits(place / "limits", keys.limits, line, zone)))
    if keys.running_above is not None:
        with (place / "running_above").checking():
            if (sign := sign_of_running(line)) is None or sign.form is Form.FLAG:
                raise InputError(
                    "it is a threshold for a speed, glass flow or feed rate, and this line goes by none"
                )
            threshold = in_base(
                keys.running_above, Dimension(sign.unit.dimension), f"5 {sign.unit.symbol}", zero=True
            )
            line = replace(line, running_above=threshold)
    return line


def _check_rules(place: Place, keys: _Line) -> None:
    for name in keys.rules:
        if (rules := REGULATIONS.get(name)) is None:
            place.problem(f"unknown rule {name!r}; {suggestion(name, REGULATIONS)}")
        elif keys.process not in rules.processes:
            fitting = " or ".join(rules.processes)
            place.problem(
                f"{name} is for a process of {fitting}, not {keys.process}; leave it out, or set process"
            )


def _stack_data(place: Place, keys: _Stack) -> dict[str, Quantity]:
    data = {}
    for name, fitting in STACK_DATA.items():
        if (text := getattr(keys, name)) is not None:
            with (place / name).checking():
                given = parse_quantity(text).unit.dimension
                data[name] = parse_quantity(text, Dimension(given) if given in fitting else fitting[0])
                if not data[name].base > 0:
                    raise InputError(f"{text} cannot be; give a figure above zero")
    return data


def _control(place: Place, name: str, keys: _Control, names: Names) -> Control:
    usual = _efficiency(place / "efficiency", keys.efficiency, names)
    control = Control(name=name, efficiency=usual, **keys.given("efficiency", "upset", "signals"))
    if keys.upset is None or (upset := (place / "upset").read(_Upset, keys.upset)) is None:
        return control
    at = place / "upset" / "efficiency"
    lesser = _efficiency(at, upset.efficiency, names)
    for pollutant, share in lesser.items():
        if share > usual.get(pollutant, 0.0):
            (at / pollutant).problem(f"give the device a usual efficiency for {pollutant} that is no lower")
    return replace(control, upset_efficiency=lesser, upset_citation=upset.citation)


def _efficiency(place: Place, table: Table | None, names: Names) -> dict[Pollutant, float]:
    efficiency = {}
    for pollutant, text in names.by_pollutant(place, table):
        with (place / pollutant).checking():
            efficiency[pollutant] = in_base(text, Dimension.FRACTION, "80 %", zero=True, most=1)
    return efficiency


def _standards(place: Place, table: Table | None, names: Names) -> dict[Pollutant, float]:
    levels = {}
    for pollutant, text in names.by_pollutant(place, table):
        with (place / pollutant).checking():
            levels[pollutant] = in_base(text, Dimension.LEVEL, "1.2 lb/ton")
    return levels
