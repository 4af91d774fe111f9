"""A line from its config's text, and its figures from rows of values, without a store.

The tests beside this file reach the core's inputs through here, so that a change to those touches one file.
"""

from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np

from monitor.config.loader import load_plant
from monitor.emissions.background import Background, LabResult, LineOnStack
from monitor.emissions.derivation import derive
from monitor.emissions.explanation import Working
from monitor.emissions.figures import Method
from monitor.parsing.units import parse_unit
from monitor.plant.ledger.entries import LoiResult
from monitor.plant.ledger.facts import Entry
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.scans import Layout, Scans
from monitor.plant.measurements.series import Summary
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.rules.stack_test import FiledTest

LB = 0.45359237
TON = 907.18474
"""In kg, by definition."""
ZONE = ZoneInfo("America/Chicago")
START = datetime(2026, 5, 12, 6, tzinfo=ZONE).timestamp()

PRODUCTS = """
[products]
R-19 = { code = "19", ap42_class = "R-19", binder_type = "phenolic", loi = "5 %" }
Board = { code = "40", ap42_class = "ductboard", binder_type = "acrylic", loi = "20 %" }
"""
MAT = """
signals.product = {}
signals.line_speed.unit = "ft/min"
signals.mat_width.unit = "ft"
signals.mat_weight.unit = "lb/ft2"
"""
R19 = {"product": 19, "line_speed": 100, "mat_width": 8, "mat_weight": 0.3}
"""7.2 ton/h of mat, and 6.84 of glass. Each ton of mat gives 8.52 lb of VOC and 36.21 of filterable PM."""
BOARD = {"product": 40, "line_speed": 125, "mat_width": 8, "mat_weight": 0.1}
"""3 ton/h of mat, and 2.4 of glass. Each ton of mat gives 17.08 lb of VOC."""
STOPPED = R19 | {"line_speed": 0}
SCRUBBER = """
controls.scrubber.kind = "wet-scrubber"
controls.scrubber.efficiency = { voc = "50 %", filterable_pm = "90 %" }
controls.scrubber.signals = { off = {}, pressure_drop.unit = "inH2O" }
"""
SPLIT = """
sources.forming = { kind = "rotary-spin", share = "75 %" }
sources.curing = { kind = "rotary-spin", share = "25 %", controls = [] }
"""
MINERAL_WOOL = 'process = "mineral-wool"\n'
BAGS = 'controls.bags = { kind = "fabric-filter", efficiency.pm = "90 %", signals.off = {} }\n'


def weighing(*names):
    return "".join(f'signals.{name}.unit = "ton/h"\n' for name in names)


def analysing(*stacks):
    """Each takes a flow in dscf/h and VOC in gr/dscf: 700,000 at 0.1 are 10 lb/h."""
    return "".join(f'stacks.{s}.signals = {{ flow.unit = "dscf/h", voc.unit = "gr/dscf" }}\n' for s in stacks)


def factors(**pounds_a_ton):
    """A source's `factors` key."""
    each = (f'{name} = {{ level = "{lb} lb/ton", citation = "Permit" }}' for name, lb in pounds_a_ton.items())
    return f"factors = {{ {', '.join(each)} }}"


@cache
def plant_of(line, site="", products=PRODUCTS):
    """`line` has the keys of `[lines.L1]`, and may go on with other tables."""
    text = f'[site]\nname = "Simulated"\ntimezone = "{ZONE.key}"\n{site}\n{products}\n[lines.L1]\n{line}'
    with TemporaryDirectory() as folder:
        path = Path(folder, "plant.toml")
        path.write_text(text)
        return load_plant(path)


def minute(number):
    return START + 60 * number


def between(first, last):
    return Period(minute(first), minute(last))


def minutes_of(plant, rows, first=0):
    """A row is a minute's values by local id, or (minutes, values). What it leaves out is unreadable."""
    line = plant.lines["L1"]
    stretches = [row if isinstance(row, tuple) else (1, row) for row in rows]
    holds = np.array([60.0 * length for length, _ in stretches])
    values = np.array([[row.get(signal.local_id) for signal in line.signals] for _, row in stretches], float)
    scans = Scans(
        device="file",
        layout=Layout.of(line.signals),
        times=minute(first) + np.cumsum(holds) - holds,
        holds=holds,
        values=values,
        marks=np.zeros(values.shape, np.uint16),
    )
    return build_minutes(plant, 1, line, [scans], scans.period.widened())


def figures_of(line, *rows, first=0, during=None, site="", products=PRODUCTS, changes=(), **entries):
    """`changes` of product and the other `entries` are the fields of a `Background`."""
    background = Background(products=changes, **entries)
    return derive(minutes_of(plant_of(line, site, products), rows, first), background, during)


def working_of(line, row, **entries):
    return Working(figures_of(line, row, **entries), Background(**entries), 0)


def lab_result(at, percent, product="R-19"):
    fact = LoiResult(line="L1", at=minute(at), value=percent / 100, product=product)
    entry = Entry(
        seq=7, recorded=fact.at, author="lab", reason="", key="", revision=1, withdrawn=False, fact=fact
    )
    return LabResult(entry, product)


def stack_test(at=-1440, product="R-19", binder_lb_h=None, readings=None, **pounds_a_ton):
    """A valid one, at 4 ton/h. Its steady `readings` are of water solids in %, or of pressure in inH2O."""
    parameters = {
        name: Summary(
            mean=one, min=one, max=one, coverage=1, unit=parse_unit("%" if "solids" in name else "inH2O")
        )
        for name, one in (readings or {}).items()
    }
    return FiledTest(
        line="L1",
        at=minute(at),
        product=product,
        valid=True,
        levels={name: pounds / 2000 for name, pounds in pounds_a_ton.items()},
        pull_rate=4 * TON / 3600,
        binder_rate=binder_lb_h and binder_lb_h * LB / 3600,
        parameters=parameters,
    )


def other_line(stack, tons_an_hour, measuring=None):
    """Another line on a stack of L1, with a pull rate for each row."""
    counted = np.array(measuring or [True] * len(tons_an_hour))
    pull_rate = np.array(tons_an_hour, float) * TON / 3600
    return LineOnStack(stack=stack, pull_rate=pull_rate, measuring={"voc": counted})


def numbers(column):
    return [None if np.isnan(value) else value for value in column.tolist()]


def series_of(figures, name):
    return figures.series(SignalId.of("L1", name))


def values(figures, name):
    """A signal's value in each row, in its display unit."""
    return numbers(series_of(figures, name).mean)


def methods(figures, pollutant):
    return [Method(method).label for method in figures.emissions[pollutant].method]
