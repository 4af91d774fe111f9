"""The main job, from each way of installing. Every library that woolwatch depends on has a part in it."""

import csv
import json
import subprocess
import time
import urllib.request
from datetime import UTC, datetime

import pytest
import xlsxwriter

from tests.support.influxdb import InfluxDB
from tests.support.installing import PLAIN, build, call, copy_of_checkout, install, lowest_versions
from tests.support.libmodbus import Libmodbus
from tests.support.needs import free_port, program
from tests.support.node_opcua import NodeOpcUa, node
from tests.support.process import eventually
from tests.support.scripted_http import scripted_server

pytestmark = pytest.mark.system

CONFIG = """
site = {{ name = "Simulated Insulation", timezone = "UTC", shifts = {{ only = "{change:%H:%M}" }} }}
console.listen = "127.0.0.1:{console}"
alarms.on_delay = "0 s"
notify.operators.url_file = "operators.url"
products.R-19 = {{ code = 19, ap42_class = "R-19", loi = "5 %" }}
devices.forming = {{ protocol = "opcua", url = "{url}" }}
devices.gauge = {{ protocol = "modbus-tcp", host = "127.0.0.1", port = {port} }}

[lines.L1]
rules = ["kansas"]
extra.oven = {{ device = "gauge", holding = 2, type = "float32", unit = "degF", high = 550 }}
signals.product = {{ device = "forming", node = "{product}" }}
signals.line_speed = {{ device = "forming", node = "{speed}", unit = "fpm" }}
signals.mat_width = {{ value = 8, unit = "ft" }}
signals.mat_weight = {{ device = "gauge", register = 40001, type = "uint16", scale = 0.001, unit = "lb/ft2" }}
controls.esp = {{ kind = "wet-esp", efficiency = {{ filterable_pm = "90 %", voc = "60 %" }} }}
"""
# 100 ft/min × 8 ft × 0.30 lb/ft² at 5 % LOI, and AP-42's factors for R-19 less those efficiencies.
EXPECTED = {"L1.pull_rate": 6.84, "L1.voc_rate": 24.5376, "L1.pm_rate": 50.6088}


def from_the_wheel(source, folder):
    return [build(source, folder / "dist")]


def at_the_lowest_versions(source, folder):
    return [build(source, folder / "dist", "--wheel"), *lowest_versions()]


def from_a_git_url(source, _):
    git = (program("git", "git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost")
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        call(*git, *step)
    return [f"git+{source.as_uri()}"]


@pytest.mark.parametrize("way", [from_the_wheel, at_the_lowest_versions, from_a_git_url])
def test_the_main_job(tmp_path, way):
    command = install(tmp_path / "venv", *way(copy_of_checkout(tmp_path / "source"), tmp_path))
    config, console = tmp_path / "plant/plant.toml", free_port()

    def run(*arguments):
        return call(command, *arguments, "-c", config, cwd=tmp_path)

    def listed(*arguments):
        return json.loads(run(*arguments, "--json"))

    call(command, "init", config.parent)
    run("check")
    with (
        Libmodbus() as modbus,
        NodeOpcUa(tmp_path) as opcua,
        InfluxDB(tmp_path / "influx") as influx,
        scripted_server() as operators,
    ):
        modbus.set("holding", 0, ">HHf", 300, 0, 600.0)
        opcua.start({"Product": 19.0, "Speed": 100.0})
        config.with_name("operators.url").write_text(operators.url.replace("http", "json"))
        addresses = {"url": opcua.url, "port": modbus.port, "console": console}
        nodes = {"product": node("Product"), "speed": node("Speed")}

        def configure():
            change = datetime.fromtimestamp(time.time() + 80, UTC)  # one shift ends within the test
            config.write_text(CONFIG.format(**addresses, **nodes, change=change) + influx.table())

        configure()
        run("trust", "forming", "--fingerprint", opcua.fingerprint())
        assert listed("check", "--probe")["signals"]["L1.pull_rate"]["value"] == pytest.approx(6.84)
        configure()
        with subprocess.Popen([command, "run", "-c", config], env=PLAIN, cwd=tmp_path) as daemon:
            try:
                eventually(lambda: influx.query("SELECT mean FROM minute WHERE signal = 'pull_rate'"), 180)
                eventually(lambda: any("oven" in sent.body for sent in operators.requests))
                shift, *_ = eventually(lambda: listed("shifts"), 120)
                signals = listed("status")["signals"]
                for page in ("healthz", "metrics", "login"):
                    with urllib.request.urlopen(f"http://127.0.0.1:{console}/{page}") as answer:
                        assert answer.read()
            finally:
                daemon.terminate()
        assert daemon.returncode == 0

    assert {name: signals[name]["value"] for name in EXPECTED} == pytest.approx(EXPECTED)
    assert shift["glass_pulled"]["value"] > 0
    assert ("L1.oven", "high") in {(alarm["signal"], alarm["kind"]) for alarm in listed("alarms", "list")}

    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Time", "Line", "LOI (%)"])
        sheet.write_row(1, 0, [datetime.now(UTC).isoformat(timespec="seconds"), "L1", 4.8])
    run("record", "import", "lab.xlsx", "--by", "lab")
    run("export", "--out", "audit")
    call(command, "verify", tmp_path / "audit")
    run("verify")
    with (tmp_path / "audit/shifts.csv").open() as file:
        assert next(csv.DictReader(file))["line"] == "L1"
    if way is from_the_wheel:
        assert "scrubber pressure drop" in call(command, "demo", "--duration", "1", cwd=tmp_path).lower()
