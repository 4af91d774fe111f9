"""A simulated stack test of the sample plant, with figures that can be worked out by hand.

Each run pulls 62.5 ft/min × 8 ft × 0.4 lb/ft² × 0.03 × (1 − 16 %) = 5.04 ton/h. Its one stack passes
70,000 dscf/min, so each gr/dscf is 600 lb/h: VOC 15.12 lb/h, or 3 lb/ton, and PM 35.28 lb/h, or 7 lb/ton.
"""

import json
from datetime import datetime, timedelta

GRAINS_PER_LEVEL = 5.04 / 600
"""The gr/dscf that make 1 lb/ton."""
MAT = {"line_speed": "62.5 ft/min", "mat_width": "8 ft", "mat_weight": "0.4 lb/ft2"}
PARAMETERS = {
    "esp.secondary_voltage_1": [44, 45, 46, 45, 45],
    "esp.secondary_current_1": [400] * 5,
    "esp.inlet_temperature": [110] * 5,
    "esp.water_flow": [120] * 5,
    "esp.solids": [1],
    "scrubber.liquid_flow": [500] * 5,
    "scrubber.pressure_drop": [7.5, 8, 8.5, 8, 8],
}
"""The pressure drop's band is 5.25 to 11.05 inH2O, and that of the solids 0.7 to 1.3 %."""


def run(start, *, minutes=120, pulls=(15, 60, 105), voc=3, pm=7, volume="95 dscf", **changes):
    """A key that is changed to None is left out."""
    start = datetime.fromisoformat(start)
    stack = {
        "name": "main",
        "sample_volume": volume,
        "flow": "70000 dscf/min",
        "organic": f"{voc * GRAINS_PER_LEVEL!r} gr/dscf",
        "filterable": f"{(pm - voc) * GRAINS_PER_LEVEL!r} gr/dscf",
    }
    return {
        "start": start,
        "end": start + timedelta(minutes=minutes),
        "loi": "16 %",
        "binder_rate": "1600 lb/h",
        "pulls": pulls and [{"at": start + timedelta(minutes=minute), **MAT} for minute in pulls],
        "stacks": [stack],
        "parameters": PARAMETERS,
    } | changes


def runs(day="2026-04-14", **changes):
    return [run(f"{day} {hour:02}:00", **changes) for hour in (8, 11, 14)]


def write_stack_test(path, three=None, **changes):
    top = {"line": "L1", "product": "Duct board", "runs": runs() if three is None else three} | changes
    path.write_text("\n".join(_pairs(top)) + "\n")
    return path


def _pairs(table):
    return (f"{json.dumps(key)} = {_toml(value)}" for key, value in table.items() if value is not None)


def _toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return value.isoformat() if hasattr(value, "isoformat") else json.dumps(value)
