"""The simulated plant's config and stack-test reports."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from monitor.plant.times import HOUR, iso
from monitor.simulator.model import LINES, RECIPES, UNITS

ZONE = ZoneInfo("America/Chicago")
NAMESPACE = "urn:woolwatch:simulator"
MARK = "# A simulated plant, written by woolwatch."

_EXTRA = ("oven_temperature", "forming_suction", "ambient")
_DRIFT_KEYS = {
    "ambient": ", drift = false",
    "forming_suction": ', follows = ["{line}.line_speed"]',
    "esp.inlet_temperature": ', follows = ["{line}.pull_rate", "{line}.ambient"]',
}
_CONTROLS = {
    "esp": 'kind = "wet-esp"\nefficiency = { filterable_pm = "90 %", voc = "70 %" }',
    "scrubber": 'kind = "wet-scrubber"\nefficiency = { filterable_pm = "60 %", voc = "30 %" }',
}


@dataclass(frozen=True)
class Ports:
    opcua: int = 4840
    modbus: int = 5020
    console: int = 8470


def on_opcua(name: str) -> bool:
    """The forming line's PLC speaks OPC UA, and the control devices' Modbus."""
    return "." not in name


def holding(line: str, name: str) -> int:
    """The holding register at which a signal begins."""
    return 2 * (LINES.index(line) * len(UNITS) + list(UNITS).index(name))


def config_text(ports: Ports) -> str:
    parts = [
        f"{MARK} None of its figures is a measurement.",
        '[site]\nname = "Simulated Insulation"\ncompany = "Simulated Insulation Co."',
        f'address = "No address: the plant is simulated"\ntimezone = "{ZONE.key}"\nsimulated = true\n',
        f'[console]\nlisten = "127.0.0.1:{ports.console}"\n',
        f'[devices.line_plc]\nprotocol = "opcua"\nurl = "opc.tcp://127.0.0.1:{ports.opcua}"',
        'security = "none"\n',
        f'[devices.control_plc]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\nport = {ports.modbus}\n',
    ]
    for recipe in RECIPES:
        parts.append(f'[products."{recipe.name}"]\ncode = {recipe.code}\nap42_class = "{recipe.ap42_class}"')
        parts.append(f'binder_type = "phenol-formaldehyde"\nloi = "{recipe.loi:g} %"\n')
    for line in LINES:
        parts.append(f'[lines.{line}]\nprocess = "rotary-spin"\nrules = ["kansas", "nsps-ppp"]\n')
        parts.append(_signals(line, "signals", [n for n in UNITS if on_opcua(n) and n not in _EXTRA]))
        parts.append(_signals(line, "extra", list(_EXTRA)))
        for control, keys in _CONTROLS.items():
            parts.append(f"[lines.{line}.controls.{control}]\n{keys}\n")
            parts.append(
                _signals(line, f"controls.{control}.signals", [n for n in UNITS if n.startswith(control)])
            )
    return "\n".join(parts)


def stack_test_text(line: str, origin: float) -> str:
    """The pull rates and parameters are left to come from the record."""
    text = f'{MARK}\nline = "{line}"\nproduct = "{RECIPES[0].name}"\nagency = "Simulated Stack Testing"\n'
    for run in range(3):
        start, organic = origin + (2 + 3 * run) * HOUR, 0.0122 + 0.0004 * (run + LINES.index(line))
        text += f'\n[[runs]]\nstart = {iso(start, ZONE)}\nend = {iso(start + 2 * HOUR, ZONE)}\nloi = "16 %"\n'
        text += f'parameters = {{ "esp.solids" = "{1 + run / 10} %" }}\n'
        for stack, flow, scale in (("forming", 78000, 1.0), ("curing", 14000, 2.5)):
            text += (
                f'[[runs.stacks]]\nname = "{stack}"\nsample_volume = "96 dscf"\nflow = "{flow} dscf/min"\n'
            )
            text += f'filterable = "{0.019 * scale:.4f} gr/dscf"\norganic = "{organic * scale:.4f} gr/dscf"\n'
    return text


def _signals(line: str, table: str, names: list[str]) -> str:
    rows = [f"[lines.{line}.{table}]"]
    for name in names:
        source = (
            f'device = "line_plc", node = "nsu={NAMESPACE};s={line}.{name}"'
            if on_opcua(name)
            else f'device = "control_plc", holding = {holding(line, name)}, type = "float32"'
        )
        unit = f', unit = "{UNITS[name]}"' if UNITS[name] else ""
        make = ', instrument = "Simulated"' if unit and not on_opcua(name) else ""
        drift = _DRIFT_KEYS.get(name, "").format(line=line)
        rows.append(f"{name.rpartition('.')[2]} = {{ {source}{unit}{make}{drift} }}")
    return "\n".join(rows) + "\n"
