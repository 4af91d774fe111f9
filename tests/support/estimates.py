"""Small simulated plants built without a config file, and records of them, for the arithmetic's tests."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from monitor.plant.lines import Control, ControlKind, Line, Product
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.scans import Layout, Scans
from monitor.plant.measurements.series import Summary
from monitor.plant.names import SignalId
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant, Site
from monitor.plant.times import Period
from monitor.plant.units import KG_PER_LB, M_PER_FT, NUMBER, PERCENT, US, Dimension, Unit
from monitor.record.figures import read_series
from monitor.rules.stack_test import FiledTest

ZONE = ZoneInfo("America/Chicago")
START = datetime(2026, 5, 12, 6, tzinfo=ZONE).timestamp()
INCHES = Unit("inH2O", Dimension.PRESSURE, 249.089)
UNITS = {
    "line_speed": Unit("ft/min", Dimension.SPEED, M_PER_FT / 60),
    "mat_width": Unit("ft", Dimension.LENGTH, M_PER_FT),
    "mat_weight": Unit("lb/ft2", Dimension.AREA_WEIGHT, KG_PER_LB / M_PER_FT**2),
    "binder_rate": US.emission_rate,
    "loi": PERCENT,
    "pressure_drop": INCHES,
    "flow": Unit("dscf/h", Dimension.STANDARD_FLOW, M_PER_FT**3 / 3600),
    "voc": Unit("lb/dscf", Dimension.CONCENTRATION, KG_PER_LB / M_PER_FT**3),
} | dict.fromkeys(("glass_flow", "feed_rate", "molten_rate", "product_rate"), US.glass_rate)
PRODUCTS = (
    Product(name="R-19", code="19", ap42_class="R-19", binder_type="phenolic", loi=0.05),
    Product(name="Duct board", code="40", ap42_class="ductboard", binder_type="phenolic", loi=0.16),
)
CONTROLS = (
    Control(name="esp", kind=ControlKind.WET_ESP, efficiency={"filterable_pm": 0.8, "voc": 0.5}),
    Control(name="scrubber", kind=ControlKind.WET_SCRUBBER, efficiency={"filterable_pm": 0.5, "voc": 0.2}),
)
R19 = {"product": 19, "line_speed": 100, "mat_width": 8, "mat_weight": 0.3, "scrubber.pressure_drop": 8}
"""A mat rate of 7.2 ton/h."""
DUCT = R19 | {"product": 40, "line_speed": 60, "mat_weight": 0.35}
"""A mat rate of 5.04 ton/h."""


def plant_with(names=R19, *, products=PRODUCTS, site=None, units=None, **line):
    signals = tuple(_signal(name, UNITS | (units or {})) for name in names)
    return Plant(
        site=Site(name="Simulated", timezone=ZONE.key, data_dir=Path("data"), **(site or {})),
        lines={"L1": Line(name="L1", signals=signals, **({"controls": CONTROLS} | line))},
        products={product.name: product for product in products},
    )


def _signal(local_id, units):
    part, _, name = local_id.rpartition(".")
    role = Role.PROCESS if name in units or name == "product" else Role.EXTRA
    if part:
        role = {"off": Role.STATUS, "flow": Role.STACK, "voc": Role.STACK}.get(name, Role.CONTROL)
    form = {"product": Form.TEXT, "off": Form.FLAG}.get(name, Form.NUMBER)
    return Signal(id=SignalId(f"L1.{local_id}"), role=role, form=form, unit=units.get(name, NUMBER))


def scans_of(plant, stretches, start):
    """Stretches of (minutes, values by local id), end to end."""
    line = plant.lines["L1"]
    holds = np.array([60.0 * minutes for minutes, _ in stretches])
    values = np.array([[row.get(signal.local_id) for signal in line.signals] for _, row in stretches], float)
    return Scans(
        device="file",
        layout=Layout.of(line.signals),
        times=start + np.cumsum(holds) - holds,
        holds=holds,
        values=values,
        marks=np.zeros(values.shape, np.uint16),
    )


def record(store, plant, *stretches, start=START, live=False):
    """Store the minutes of these stretches, and return their period."""
    line, scans = plant.lines["L1"], scans_of(plant, stretches, start)
    period = scans.period
    config = store.configs.record(plant, start)
    store.minutes.add(build_minutes(plant, config, line, [scans], period.widened()), live=live)
    return period


def minutes(first, last):
    return Period(START + 60 * first, START + 60 * last)


def mean(store, name, first=0, last=1):
    return read_series(store, SignalId(f"L1.{name}"), minutes(first, last)).summary().mean


def filed(at=START - 86400, product="Duct board", voc=3.0, pm=7.0, **fields):
    """A valid test, its levels in lb/ton. It gives the scrubber the band 5.25 to 11.05 inH2O."""
    drop = Summary(mean=8, min=7.5, max=8.5, unit=INCHES, coverage=1)
    usual = {"valid": True, "pull_rate": US.glass_rate.to_base(4.0)}
    usual["parameters"] = {"scrubber.pressure_drop": drop}
    levels = {"voc": voc / 2000, "pm": pm / 2000}
    return FiledTest(line="L1", at=at, product=product, levels=levels, **(usual | fields))
