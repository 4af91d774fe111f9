"""A simulated one-line plant, and a shift of its history whose figures can be worked out by hand."""

from datetime import datetime, timedelta

CONFIG = """
[site]
name = "Simulated Insulation"
timezone = "America/Chicago"
data_dir = "data"

[products.R-19]
code = 19
ap42_class = "R-19"
binder_type = "phenolic"
loi = "5 %"

[products."Duct board"]
code = 40
ap42_class = "ductboard"
binder_type = "phenolic"
loi = "16 %"

[lines.L1]
process = "rotary-spin"
rules = ["kansas", "nsps-ppp"]
extra.oven_temperature = { unit = "degF" }

[lines.L1.signals]
product = {}
line_speed = { unit = "ft/min" }
mat_width = { value = 8, unit = "ft" }
mat_weight = { unit = "lb/ft2" }
binder_rate = { unit = "lb/h" }

[lines.L1.controls.esp]
kind = "wet-esp"
efficiency = { filterable_pm = "80 %", voc = "50 %" }
signals.secondary_voltage_1 = { unit = "kV" }
signals.secondary_current_1 = { unit = "mA" }
signals.inlet_temperature = { unit = "degF" }
signals.water_flow = { unit = "gpm" }

[lines.L1.controls.scrubber]
kind = "wet-scrubber"
efficiency = { filterable_pm = "50 %", voc = "20 %" }
signals.liquid_flow = { unit = "gpm" }
signals.pressure_drop = { unit = "inH2O", range = [0, 40] }
"""

LIVE_CONFIG = CONFIG.replace(
    "line_speed = {", 'line_speed = { device = "plc", holding = 0, type = "int16",'
) + ('[devices.plc]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\n')
"""With a device, so that the daemon's parts watch the line. Tests write its scans by hand."""

STEADY = {
    "product": 19,
    "line_speed": 100,
    "mat_weight": 0.3,
    "binder_rate": 720,
    "oven_temperature": 450,
    "esp.secondary_voltage_1": 45,
    "esp.secondary_current_1": 400,
    "esp.inlet_temperature": 110,
    "esp.water_flow": 120,
    "scrubber.liquid_flow": 500,
    "scrubber.pressure_drop": 8,
}
"""R-19 at a mat rate of 7.2 ton/h, which at 5 % LOI pulls 6.84 ton/h."""


def write_config(folder, extra=""):
    path = folder / "plant.toml"
    path.write_text(CONFIG + extra)
    return path


def day_shift(minute):
    """R-19 for four hours, a half-hour stop, then duct board."""
    row = dict(STEADY)
    if 60 <= minute < 90:
        row["mat_weight"] = None
    if 120 <= minute < 140:
        row["scrubber.pressure_drop"] = 4
    if minute >= 240:
        row |= {"product": 40, "line_speed": 0, "mat_weight": 0, "binder_rate": 0}
    if minute >= 270:
        row |= {"line_speed": 60, "mat_weight": 0.35, "binder_rate": 1600}
    return row


def write_history(path, start, minutes, row=lambda minute: STEADY):
    """A row a minute from the start, which may have an offset, through the last minute's end."""
    lines = [",".join(["time", *(f"L1.{name}" for name in STEADY)])]
    for minute in range(minutes + 1):
        cells = ("" if value is None else str(value) for value in row(minute).values())
        lines.append(",".join([str(datetime.fromisoformat(start) + timedelta(minutes=minute)), *cells]))
    path.write_text("\n".join(lines) + "\n")
    return path


def write_day_shift(path):
    return write_history(path, "2026-05-12 06:00", 480, day_shift)
