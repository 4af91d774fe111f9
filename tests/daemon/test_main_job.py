"""From a Modbus and an OPC UA server on loopback, through the daemon, to the shift log and the export."""

import csv

import pytest

from monitor.plant.times import DAY
from tests.support.command import woolwatch
from tests.support.modbus_server import Pymodbus
from tests.support.process import eventually, started

CONFIG = """
site = {{ name = "Simulated Insulation", timezone = "America/Chicago" }}
alarms.on_delay = "0 s"
products.R-19 = {{ code = 19, ap42_class = "R-19", loi = "5 %" }}
devices.forming = {{ protocol = "opcua", url = "{url}", security = "none" }}
devices.gauge = {{ protocol = "modbus-tcp", host = "127.0.0.1", port = {port} }}

[lines.L1]
rules = ["kansas"]
extra.oven = {{ device = "gauge", holding = 2, type = "float32", unit = "degF", high = 550 }}
extra.suction = {{ device = "forming", node = "{suction}", unit = "inH2O", high = 10 }}
signals.product = {{ device = "forming", node = "{product}" }}
signals.line_speed = {{ device = "forming", node = "{speed}", unit = "fpm" }}
signals.mat_width = {{ value = 8, unit = "ft" }}
signals.mat_weight = {{ device = "gauge", register = 40001, type = "uint16", scale = 0.001, unit = "lb/ft2" }}
controls.esp = {{ kind = "wet-esp", efficiency = {{ filterable_pm = "90 %", voc = "60 %" }} }}
"""
# 100 ft/min × 8 ft × 0.30 lb/ft² at 5 % LOI, and AP-42's factors for R-19 less those efficiencies.
EXPECTED = {"L1.pull_rate": 6.84, "L1.voc_rate": 24.5376, "L1.pm_rate": 50.6088}


def rows(*paths):
    return [row for path in paths for row in csv.DictReader(path.read_text().splitlines())]


def test_what_the_plcs_say_reaches_alarms_the_shift_log_and_a_signed_export(tmp_path, odd):
    config, log, out = tmp_path / "plant.toml", tmp_path / "log", tmp_path / "audit"

    def listed(*command):
        return woolwatch(*command, "--json", "-c", config).json()

    def alarms():
        return {(alarm["signal"], alarm["kind"]) for alarm in listed("alarms", "list")}

    def figures():
        signals = listed("status")["signals"]
        return {name: signals[name]["value"] for name in EXPECTED}

    with Pymodbus(size=100) as gauge:
        gauge.set("holding", 0, ">HHf", 300, 0, 600.0)
        values = {"product": 19.0, "speed": 100.0, "suction": 12.0}
        nodes = {name: odd.set(f"main.{name}", value).node for name, value in values.items()}
        config.write_text(CONFIG.format(url=odd.url, port=gauge.port, **nodes))
        assert listed("check", "--probe")["signals"]["L1.pull_rate"]["value"] == pytest.approx(6.84)

        # It first runs yesterday, so that a shift has ended when it starts again.
        (tmp_path / "offset").write_text(str(-DAY))
        with started(log, config, module="tests.soak.daemon") as yesterday:
            eventually(lambda: alarms() >= {("L1.oven", "high"), ("L1.suction", "high")})
        with started(log, "run", "-c", config) as today:
            eventually(lambda: figures() == pytest.approx(EXPECTED))
            eventually(lambda: listed("shifts"))
        assert (yesterday.returncode, today.returncode) == (0, 0)
        assert gauge.functions() == {3}
    assert "Traceback" not in log.read_text()

    woolwatch("verify", "-c", config)
    woolwatch("export", "--out", out, "-c", config)
    woolwatch("verify", out)
    minutes = [row for row in rows(*out.glob("minutes/L1-*.csv")) if row["pull_rate [ton/h]"]]
    assert minutes
    for row in minutes:
        exported = [float(row[name]) for name in ("pull_rate [ton/h]", "voc_rate [lb/h]", "pm_rate [lb/h]")]
        assert exported == pytest.approx(list(EXPECTED.values()))
    assert sum(float(shift["glass_pulled [ton]"] or 0) for shift in rows(out / "shifts.csv")) > 0
