"""A config file to a `Plant`, or to all of its mistakes at once."""

from dataclasses import replace
from pathlib import Path

from monitor.config.tables.devices import Devices, device_warnings
from monitor.config.tables.lines import read_line
from monitor.config.tables.permit import cap_warnings, check_conditions, limit_warnings, read_caps
from monitor.config.tables.references import check_follows, likely_duplicates, take_renames, with_shared_parts
from monitor.config.tables.services import read_alarms, read_audit, read_console, read_destinations
from monitor.config.tables.signals import PROCESS
from monitor.config.tables.site import read_products, read_site
from monitor.config.tables.sources import Names, read_pollutants
from monitor.emissions.derivation import derived_units
from monitor.emissions.source_checks import check_line, estimate_warnings
from monitor.parsing.redaction import redacted, withheld_names
from monitor.parsing.sections import Place, Section, Table
from monitor.parsing.toml_file import parse_toml, read_text
from monitor.plant.errors import InputError, Problem
from monitor.plant.lines import Line
from monitor.plant.measurements.minutes import LIVE_MAT_GLASS, MAT_RATE
from monitor.plant.names import SignalId
from monitor.plant.pollutants import POLLUTANTS
from monitor.plant.signals import Form, Role
from monitor.plant.site import Plant
from monitor.plant.times import DAY
from monitor.rules.catalog import regulations_of, rule_sets
from monitor.rules.sampled_parameters import SAMPLES


class _File(Section):
    site: Table | None = None
    lines: Table | None = None
    caps: Table | None = None
    pollutants: Table | None = None
    devices: Table | None = None
    products: Table | None = None
    alarms: Table | None = None
    notify: Table | None = None
    audit: Table | None = None
    influxdb: Table | None = None
    console: Table | None = None


def load_plant(path: Path) -> Plant:
    """Read and check a config. An `InputError` names all of its mistakes."""
    text = read_text(path)
    top = Place(path.absolute().parent)
    file = top.read(_File, parse_toml(text, path)) or _File()
    site = read_site(top / "site", file.site or {})
    devices = Devices(top / "devices", file.devices or {})
    renames = take_renames(top, file.lines or {}, file.products or {})
    products = read_products(top / "products", file.products or {})
    pollutants = read_pollutants(top / "pollutants", file.pollutants)
    names = Names([*POLLUTANTS, *pollutants], products)
    if not file.lines:
        (top / "lines").problem("there is none; add one, such as [lines.L1]")
    lines: dict[str, Line] = {}
    sound: list[Line] = []
    for name, table in with_shared_parts(top / "lines", file.lines or {}).items():
        before = len(top.problems)
        if line := read_line(top / "lines" / name, name, table, devices, site.zone, names):
            lines[name] = line
            sound += [line] if len(top.problems) == before else []
    plant = Plant(
        site=site,
        lines=lines,
        devices=devices.read,
        products=products,
        renames=renames,
        pollutants=pollutants,
        alarms=read_alarms(top, file.alarms or {}, file.notify or {}),
        audit=read_audit(top / "audit", file.audit or {}),
        influxdb=() if file.influxdb is None else read_destinations(top, file.influxdb, site.name),
        console=None if file.console is None else read_console(top / "console", file.console),
        text=redacted(text),
    )
    plant = replace(plant, caps={cap.name: cap for cap in read_caps(top / "caps", file.caps, plant)})
    for line in sound:
        _check_as_a_whole(top, plant, line)
    if not top.problems:  # or a signal that was dropped for its own mistake would be called unknown
        check_follows(top, plant)
    if top.problems:
        raise InputError(*(f"{path}: {problem}" for problem in top.problems))
    return replace(plant, warnings=(*withheld_names(plant), *_warnings(plant)))


def _check_as_a_whole(top: Place, plant: Plant, line: Line) -> None:
    if problems := check_line(line):
        top.problems += [Problem("", problem) for problem in problems]
        return
    place = top / "lines" / line.name
    for rules in regulations_of(line):
        for misfit in rules.misfits(line):
            (place / "rules").problem(f"{rules.id}: {misfit}")
        if plant.audit.keep_records < rules.keep_years * 365 * DAY:
            years = f"{rules.keep_years} years"
            (top / "audit" / "keep_records").problem(
                f'{rules.id} asks for {years} of records; give at least "{years}"'
            )
    units = derived_units(plant, line)
    for signal in line.having(Role.EXTRA):
        if signal.name in PROCESS:
            (place / "extra" / signal.name).problem(
                f"the rules know this name; move it to {place.key}.signals"
            )
        elif signal.id in units or signal.name in (MAT_RATE, LIVE_MAT_GLASS, "time", "site", "line"):
            (place / "extra" / signal.name).problem("woolwatch uses this name itself; choose another")
    units |= {signal.id: signal.unit for signal in line.signals if signal.form is not Form.TEXT}
    check_conditions(
        place,
        line,
        {SignalId.of(line.name, name): unit for name, unit in SAMPLES.items()} | units,
        [*POLLUTANTS, *plant.pollutants],
    )


def _warnings(plant: Plant) -> tuple[str, ...]:
    warnings = [f"devices.{name} has no signals" for name in plant.devices if not plant.signals_of(name)]
    warnings += device_warnings(plant.devices.values())
    for line in plant.lines.values():
        warnings += [warning for rules in rule_sets(line) for warning in rules.warnings(line)]
        warnings += estimate_warnings(line, plant.products) + limit_warnings(line)
    warnings += likely_duplicates(plant.lines) + cap_warnings(plant)
    return tuple(dict.fromkeys(warnings))
