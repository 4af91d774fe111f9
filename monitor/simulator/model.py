"""A simulated three-line plant, as a seeded function of time.

Any instant can be asked for in any order, so the live servers and the history tell one story.
Its speed varies by order and its air by hour and season, and its control devices follow both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.plant.units import Floats

LINES = ("L1", "L2", "L3")
CLEANED_AFTER = HOUR
"""From when a clog reaches its limit."""
_CAMPAIGN = 19 * HOUR
_ORDER = _CAMPAIGN / 3
_SLOWEST, _FASTEST = 0.88, 1.08
"""An order's speed, as a share of its recipe's."""
_YEAR, _HOTTEST = 365.25 * DAY, 200 * DAY
_CHANGEOVER = 20 * MINUTE
_WASH_EVERY, _WASH = 12 * HOUR, 2 * MINUTE


@dataclass(frozen=True)
class Recipe:
    name: str
    code: int
    ap42_class: str
    loi: float
    speed: float
    weight: float
    binder: float
    oven: float


RECIPES = (
    Recipe("Duct board", 40, "ductboard", 16.0, 60.0, 0.35, 1600.0, 490.0),
    Recipe("R-19", 19, "R-19", 5.0, 100.0, 0.30, 720.0, 450.0),
    Recipe("R-11", 11, "R-11", 4.5, 150.0, 0.18, 590.0, 440.0),
)

_ELECTRICAL = {
    "primary_voltage": (380.0, "V", 0.03),
    "primary_current": (62.0, "A", -0.12),
    "secondary_voltage": (45.0, "kV", 0.04),
    "secondary_current": (400.0, "mA", -0.15),
}
"""The value in the stack test, its unit, and the power of the load that it goes with."""
UNITS = {
    "product": "",
    "line_speed": "ft/min",
    "mat_width": "ft",
    "mat_weight": "lb/ft2",
    "binder_rate": "lb/h",
    "oven_temperature": "degF",
    "forming_suction": "inH2O",
    **{f"esp.{name}_{number}": unit for number in (1, 2) for name, (_, unit, _) in _ELECTRICAL.items()},
    "esp.inlet_temperature": "degF",
    "esp.water_flow": "gpm",
    "esp.wash": "",
    "scrubber.liquid_flow": "gpm",
    "scrubber.pressure_drop": "inH2O",
    "ambient": "degF",
}
"""A line's signals, by id without the line."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """The plant's values at any time."""

    origin: float
    """The first day makes duct board without a stop or a wash, for the stack tests."""
    seed: int = 1
    clogs: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By line, when its scrubber's nozzles start to clog."""
    clogging_for: float = 12 * HOUR
    """From then until its pressure drop is under the federal band."""
    outages: Mapping[str, Sequence[Period]] = field(default_factory=dict)
    """By line, when its PLCs give nothing."""

    def recipes(self, line: str, times: Floats) -> Floats:
        """Places in `RECIPES`."""
        campaign = self._age(line, times) // _CAMPAIGN
        return np.where(campaign < 0, 0, np.floor(3 * self._chance(line, 0, campaign)))

    def values(self, line: str, times: Floats) -> Floats:
        """A column for each of `UNITS`."""
        age = self._age(line, times)
        table = np.array([(r.code, r.speed, r.weight, r.loi, r.binder, r.oven) for r in RECIPES])
        code, speed, weight, loi, binder, oven = table[self.recipes(line, times).astype(np.int64)].T
        order = np.where(age < 0, 1, _SLOWEST + (_FASTEST - _SLOWEST) * self._chance(line, 98, age // _ORDER))
        tested = RECIPES[0]
        load = order * speed * weight * (100 - loi) / (tested.speed * tested.weight * (100 - tested.loi))
        jammed = (self._chance(line, 1, age // HOUR) < 0.02) & (age % HOUR < 12 * MINUTE)
        running = (age < 0) | ((age % _CAMPAIGN >= _CHANGEOVER) & ~jammed)
        washing = (age > 0) & ((age + 5 * HOUR) % _WASH_EVERY < _WASH)
        # Now and then a wash trips the fields, which is an exceedance.
        dip = np.where(self._chance(line, 99, (age + 5 * HOUR) // _WASH_EVERY) < 0.02, 0.2, 0.8)
        ambient = self._ambient(times)
        warmer = ambient - 56
        clogged = np.zeros(len(times))
        for start in self.clogs.get(line, ()):
            clogging = (times > start) & (times < start + self.clogging_for + CLEANED_AFTER)
            clogged += clogging * (times - start) / self.clogging_for
        drop = 8 * load**0.2 * (1 - 0.0003 * warmer)
        ideal = {
            "line_speed": speed * order * running,
            "mat_width": np.full(len(times), 8.0),
            "mat_weight": weight * running,
            "binder_rate": binder * order * running,
            "oven_temperature": oven + 0.1 * warmer,
            "forming_suction": (6 + 10 * weight) * order**0.4,
            **{
                f"esp.{name}_{number}": usual * load**power * np.where(washing, dip, 1.0)
                for number in (1, 2)
                for name, (usual, _, power) in _ELECTRICAL.items()
            },
            "esp.inlet_temperature": 110 + 0.35 * warmer + 10 * (load - 1),
            "esp.water_flow": np.where(washing, 150.0, 120.0),
            "scrubber.liquid_flow": 500 * load**0.1 * (1 - 0.15 * clogged),
            "scrubber.pressure_drop": drop + (5.45 - drop) * clogged,
            "ambient": ambient,
        }
        exact = {"product": code, "esp.wash": washing}
        values = np.column_stack([
            exact[name] if name in exact else self._measured(line, channel, times, ideal[name])
            for channel, name in enumerate(UNITS, 2)
        ])  # fmt: skip
        for outage in self.outages.get(line, ()):
            values[(times >= outage.start) & (times < outage.end)] = np.nan
        return values

    def _ambient(self, times: Floats) -> Floats:
        """In °F, and the same for all lines: the seasons, day and night, and weather that lasts some days."""
        season = np.cos(2 * np.pi * (times - _HOTTEST) / _YEAR)
        hour = np.sin(2 * np.pi * (times / DAY - 0.6))
        air: Floats = 56 + 24 * season + 10 * hour + 20 * self._wander(LINES[0], 97, times / (3 * DAY))
        return air

    def _wander(self, line: str, channel: int, position: Floats) -> Floats:
        """From -0.5 to 0.5, straight from one chance value to the next at each whole position."""
        knot = np.floor(position)
        before, after = (self._chance(line, channel, knot + step) - 0.5 for step in (0, 1))
        return before + (after - before) * (position - knot)

    def _measured(self, line: str, channel: int, times: Floats, ideal: Floats) -> Floats:
        """With a slow wander and a quick noise, to a transmitter's four or five digits."""
        wander = self._wander(line, channel, times / (40 * MINUTE))
        noise = self._chance(line, 100 + channel, np.floor(times)) - self._chance(
            line, 200 + channel, np.floor(times)
        )
        return np.round(ideal * (1 + 0.012 * wander + 0.012 * noise), 4 if channel == 5 else 2)

    def _age(self, line: str, times: Floats) -> Floats:
        return times - self.origin - DAY - 3 * HOUR * LINES.index(line)

    def _chance(self, line: str, channel: int, counts: Floats) -> Floats:
        """Uniform from 0 to 1, and always the same for the same arguments."""
        stream = hash((self.seed, LINES.index(line), channel)) % 2**64
        mixed = counts.astype(np.int64).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(stream)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        return (mixed >> np.uint64(11)) / 2.0**53
