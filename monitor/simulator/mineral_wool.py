"""A simulated mineral wool line under Subpart DDD, with a permit's cap and duty. Its limits are invented."""

from collections.abc import Iterator

import numpy as np

from monitor.plant.intervals import Interval, Step
from monitor.plant.ledger.entries import CorrectiveAction, Done, MonthTotal
from monitor.plant.ledger.facts import Fact
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, MINUTE, Period, iso, local, midnight
from monitor.plant.units import US, Floats, Quantity
from monitor.simulator.files import MARK, ZONE
from monitor.simulator.model import LINES
from monitor.simulator.model import UNITS as FIBERGLASS

LINE = "MW"
_USUAL = {
    "feed_rate": (7.0, "ton/h"),
    "coke_rate": (1.0, "ton/h"),
    "product_rate": (4.5, "ton/h"),
    "baghouse.pressure_drop": (5.0, "inH2O"),
    "afterburner.temperature": (1480.0, "degF"),
}
SIGNALS = (*_USUAL, "baghouse.leak_alarm")
FIRST_REGISTER = 2 * len(LINES) * len(FIBERGLASS)
_LEAK_EVERY, _FIRST_LEAK, _LEAK = 11 * DAY, 2 * DAY + 5 * HOUR, 25 * MINUTE
_MARGIN = 22.0
"""°F. The firebox is run this much hotter than in its test, as operators do."""


def values(origin: float, times: Floats) -> Floats:
    """A column for each of `SIGNALS`. The first day is that of the stack test."""
    age = times - origin
    columns = []
    for channel, (name, (usual, _)) in enumerate(_USUAL.items(), 1):
        noise = (np.sin(np.floor(times) % DAY * (12.9898 + channel)) * 43758.5453) % 1 - 0.5
        wander = np.sin(2 * np.pi * times / ((2 + 0.7 * channel) * HOUR))
        hotter = _MARGIN * (age > 10.9 * HOUR) if name.endswith("temperature") else 0.0
        columns.append(np.round((usual + hotter) * (1 + 0.003 * wander + 0.012 * noise), 3))
    return np.column_stack([*columns, (age - _FIRST_LEAK) % _LEAK_EVERY < _LEAK])


def config_text() -> str:
    def signal(name: str, more: str = "") -> str:
        unit = f', unit = "{_USUAL[name][1]}", instrument = "Simulated"' if name in _USUAL else ""
        holding = FIRST_REGISTER + 2 * SIGNALS.index(name)
        address = f'device = "control_plc", holding = {holding}, type = "float32"'
        return f"signals.{name.rpartition('.')[2]} = {{ {address}{unit}{more} }}"

    return f"""
[lines.{LINE}]
process = "mineral-wool"
rules = ["mact-ddd"]
max_pull_rate = "6.5 ton/h"
standards = {{ pm = "0.1 lb/ton", cos = "4 lb/ton", formaldehyde = "0.2 lb/ton" }}
{signal("feed_rate")}
{signal("coke_rate")}
{signal("product_rate")}

[lines.{LINE}.sources]
cupola = {{ kind = "cupola-with-fabric-filter", controls = ["baghouse", "afterburner"] }}
oven = {{ kind = "curing-oven", controls = [] }}
cooler = {{ kind = "cooler", controls = [] }}

[lines.{LINE}.controls.baghouse]
kind = "fabric-filter"
{signal("baghouse.pressure_drop")}
{signal("baghouse.leak_alarm")}

[lines.{LINE}.controls.afterburner]
kind = "incinerator"
efficiency = {{ co = "98 %", cos = "90 %", h2s = "90 %" }}
{signal("afterburner.temperature", f", min_shift = {2 * _MARGIN:g}")}

[lines.{LINE}.duties.visible_emissions]
what = "a look at the cupola's stack for visible emissions"
every = "day"
citation = "Simulated permit, condition 7"

[caps.so2]
of = "so2"
maximum = "320 ton"
over = "12 months"
citation = "Simulated permit, condition 3"
"""


def stack_test_text(origin: float) -> str:
    """The melt rates and parameters are left to come from the record."""
    text = f'{MARK}\nline = "{LINE}"\nagency = "Simulated Stack Testing"\n'
    for run in range(3):
        start = origin + (1 + 3.25 * run) * HOUR
        text += f"\n[[runs]]\nstart = {iso(start, ZONE)}\nend = {iso(start + 3 * HOUR, ZONE)}\n"
        text += 'parameters = { resin_formaldehyde = "0.8 %", binder_formaldehyde = "0.2 %" }\n'
        text += '[[runs.stacks]]\nname = "cupola"\nsample_volume = "140 dscf"\nflow = "15000 dscf/min"\n'
        text += f'pm = "{0.0038 + 0.0002 * run:.4f} gr/dscf"\ncos = "{145 + 5 * run} ppm"\n'
        text += f'[[runs.stacks]]\nname = "oven"\nflow = "20000 dscf/min"\nformaldehyde = "{7 + run} ppm"\n'
    return text


def entries(period: Period) -> Iterator[Fact]:
    for at in [period.start, *np.arange(period.start + HOUR, period.end, DAY / 2).tolist()]:
        yield Done(line=LINE, at=at, duty="visible_emissions")
    yield Done(line=LINE, at=period.start, duty="afterburner.inspection")
    for at in np.arange(period.start + _FIRST_LEAK + 10 * MINUTE, period.end, _LEAK_EVERY).tolist():
        yield CorrectiveAction(
            line=LINE, at=at, signal=SignalId.of(LINE, "baghouse"), text="Isolated a torn bag (simulated)."
        )
    month = Interval(Step.MONTH)
    for back in range(1, 12):
        first = month.moved(month.first_day(local(period.start, ZONE).date()), -back)
        yield MonthTotal(at=midnight(first, ZONE), cap="so2", value=Quantity(22.0 + back % 3, US.glass))
