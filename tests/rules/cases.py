"""Plants, stack tests and minutes for the rules' tests, made from config text and without a store.

The tests beside this file reach the rules through here, so that they need not change when the code moves.
Each plant has one line, named L. Signals are named without it.
"""

from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from monitor.config.loader import load_plant
from monitor.config.stack_test import stack_report
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.rules.catalog import rule_sets
from monitor.rules.limits import limits_in_force
from monitor.rules.stack_testing.results import work_out
from tests.support.clock import at

SITE = """
[site]
name = "Simulated"
timezone = "America/Chicago"
data_dir = "data"

[products]
Board = { ap42_class = "ductboard", binder_type = "phenolic", loi = "16 %" }

[lines.L]
"""
FLOW = 'signals.glass_flow.unit = "ton/h"\n'
KANSAS = 'rules = ["kansas"]\n' + FLOW
PPP = 'rules = ["nsps-ppp"]\n' + FLOW
NNN_LINE = 'rules = ["mact-nnn"]\n' + FLOW
NNN_FLAME = 'process = "flame-attenuation"\n' + NNN_LINE
NNN_FURNACE = 'process = "furnace"\nsources.melter.kind = "wool-furnace-recuperative"\n' + NNN_LINE
NNN_ELECTRIC = NNN_FURNACE.replace("recuperative", "electric")
NN = NNN_FURNACE.replace("mact-nnn", "mact-nn")
DDD = 'process = "mineral-wool"\nrules = ["mact-ddd"]\nsignals.feed_rate.unit = "ton/h"\n'
DDD_CUPOLA = DDD + 'sources.cupola.kind = "cupola"\n'
DDD_OVEN = DDD + 'sources.oven.kind = "curing-oven"\n'


def device(name, kind, **units):
    """A control device's config, with the unit of each signal. A flag has none."""
    keys = {signal: f'{{ unit = "{unit}" }}' if unit else "{}" for signal, unit in units.items()}
    signals = "".join(f"controls.{name}.signals.{signal} = {table}\n" for signal, table in keys.items())
    return f'controls.{name}.kind = "{kind}"\n{signals}'


SCRUBBER = device("scrubber", "wet-scrubber", pressure_drop="inH2O", liquid_flow="gpm")
DRY_ESP = device("esp", "dry-esp", secondary_voltage_1="kV", inlet_temperature="degF")
WET_ESP = device("esp", "wet-esp", secondary_voltage_1="kV", water_flow="gpm", inlet_temperature="degF")
INCINERATOR = device("burner", "incinerator", temperature="degF")
BAGHOUSE = device("bags", "fabric-filter", leak_alarm=None)


def write_config(folder, line):
    path = Path(folder, "plant.toml")
    path.write_text(SITE + line)
    return path


def plant_of(line):
    with TemporaryDirectory() as folder:
        return load_plant(write_config(folder, line))


def stack(**keys):
    """By default 700,000 dscf/h, so that each gr/dscf is 100 lb/h. A key that is None is left out."""
    return _given({"name": "main", "flow": "700000 dscf/h", "sample_volume": "200 dscf"} | keys)


def runs(*stacks, count=3, minutes=180, day="2026-04-14", pulls=None, **keys):
    """Runs from 00:00, 05:00, 10:00 and so on, each at 10 ton/h. A tuple has a value for each run.

    `pulls` are the minutes at which the glass flow was read. Without them, a run gives only its mean.
    """
    found = []
    for number in range(count):
        start = datetime.fromisoformat(day) + timedelta(hours=5 * number)
        run = {"start": start, "end": start + timedelta(minutes=minutes), "stacks": list(stacks)}
        if pulls is None:
            run["pull_rate"] = "10 ton/h"
        else:
            run["pulls"] = [{"at": start + timedelta(minutes=m), "glass_flow": "10 ton/h"} for m in pulls]
        own = {key: value[number] if isinstance(value, tuple) else value for key, value in keys.items()}
        found.append(_given(run | own))
    return found


def method_5e(voc=3, pm=7, **keys):
    """Runs that give these levels in lb/ton."""
    sampled = stack(organic=f"{voc / 10!r} gr/dscf", filterable=f"{(pm - voc) / 10!r} gr/dscf")
    return runs(sampled, **{"pulls": (0, 30, 60)} | keys)


def worked(line, its_runs, **top):
    plant = plant_of(line)
    return work_out(stack_report({"line": "L", "product": "Board", "runs": its_runs} | top, plant), plant)


def lb_per_ton(test):
    return {str(pollutant): 2000 * level for pollutant, level in test.levels.items()}


def said(findings):
    return "\n".join(map(str, findings))


def limits_of(line, *tests):
    """The operating limits in force after these stack tests."""
    return {_local(limit.signal): limit for limit in limits_in_force(plant_of(line).lines["L"], tests)}


def duties_of(line):
    found = plant_of(line).lines["L"]
    return {duty.name: duty for rules in rule_sets(found) for duty in rules.duties(found)}


def minutes_of(line, start, step=60, **columns):
    """From a scan each `step` seconds. A name has `__` for its dot, and None is no value."""
    plant = plant_of(line)
    values = np.column_stack(np.broadcast_arrays(*(np.array(one, float) for one in columns.values())))
    scans = Scans(
        device="plc",
        layout=Layout.of(plant.lines["L"].signal(name.replace("__", ".")) for name in columns),
        times=at(start) + float(step) * np.arange(len(values)),
        holds=np.full(len(values), float(step)),
        values=values,
        marks=np.isnan(values).astype(np.uint16),
        legend=(GOOD_NUMBER, Mark(Quality.MISSING, "no answer")),
    )
    period = Period(at(start), at(start) + step * len(values))
    return build_minutes(plant, 1, plant.lines["L"], [scans], period)


def signal_id(name):
    return SignalId(f"L.{name}")


def _local(signal):
    return str(signal).partition(".")[2]


def _given(table):
    return {key: value for key, value in table.items() if value is not None}
