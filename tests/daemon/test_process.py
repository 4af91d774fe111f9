"""`woolwatch run` between servers that others wrote."""

import signal
from dataclasses import dataclass

import pytest

from monitor.plant.ledger.facts import Started, Stopped
from monitor.store.store import Store
from tests.support.command import woolwatch
from tests.support.influxdb import InfluxDB
from tests.support.libmodbus import Libmodbus
from tests.support.modbus_server import ModbusServer, Pymodbus
from tests.support.needs import free_port
from tests.support.node_opcua import NodeOpcUa, node
from tests.support.process import eventually, started

CONFIG = """
site = {{ name = "Simulated Insulation", timezone = "America/Chicago" }}
products.R-19 = {{ code = 19, ap42_class = "R-19", loi = "5 %" }}
devices.forming = {{ protocol = "opcua", url = "{url}", security = "none" }}
devices.gauge = {{ protocol = "modbus-tcp", host = "127.0.0.1", port = {port} }}
devices.dead = {{ protocol = "modbus-tcp", host = "127.0.0.1", port = {nobody} }}

[lines.L1]
extra.suction = {{ device = "dead", holding = 0, type = "int16" }}
signals.product = {{ device = "forming", node = "{product}" }}
signals.line_speed = {{ device = "forming", node = "{speed}", unit = "fpm" }}
signals.mat_width = {{ value = 8, unit = "ft" }}
signals.mat_weight = {{ device = "gauge", register = 40001, type = "uint16", scale = 0.001, unit = "lb/ft2" }}
"""


@dataclass(frozen=True)
class Peers:
    modbus: ModbusServer
    opcua_url: str
    influx: InfluxDB | None = None


@pytest.fixture
def python_peers(odd):
    odd.set("Product", 19.0)
    odd.set("Speed", 100.0)
    with Pymodbus(size=100) as modbus:
        yield Peers(modbus, odd.url)


@pytest.fixture
def system_peers(tmp_path):
    with Libmodbus() as modbus, NodeOpcUa(tmp_path) as opcua, InfluxDB(tmp_path / "influx") as influx:
        opcua.start({"Product": 19.0, "Speed": 100.0})
        yield Peers(modbus, opcua.url, influx)


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param("python_peers", marks=pytest.mark.slow),
        pytest.param("system_peers", marks=pytest.mark.system),
    ],
)
def test_the_daemon_from_start_through_reloads_to_stop(tmp_path, request, kind):
    peers = request.getfixturevalue(kind)
    config, log = tmp_path / "plant.toml", tmp_path / "log"

    def status():
        return woolwatch("status", "--json", "-c", tmp_path / "unspoilt.toml").json()

    def pull_rate_is(expected):
        return status()["signals"]["L1.pull_rate"]["value"] == pytest.approx(expected)

    peers.modbus.set("holding", 0, ">H", 300)
    addresses = {"url": peers.opcua_url, "port": peers.modbus.port, "nobody": free_port()}
    text = CONFIG.format(**addresses, product=node("Product"), speed=node("Speed"))
    if peers.influx:
        text += peers.influx.table()
    config.write_text(text)
    (tmp_path / "unspoilt.toml").write_text(text)
    with started(log, "run", "-c", config) as daemon:
        eventually(lambda: pull_rate_is(6.84))
        if peers.influx:
            asked = "SELECT last(value) FROM present WHERE signal = 'pull_rate'"
            (sent,) = eventually(lambda: peers.influx.query(asked))
            assert sent["last"] == pytest.approx(6.84)
        assert "already records" in woolwatch("run", "-c", config, code=2).err

        config.write_text(text.replace("mat_width", "mat_widht"))
        assert "did you mean mat_width?" in woolwatch("reload", "-c", config, code=2).err
        assert "did you mean mat_width?" in eventually(lambda: status()["faults"])[0]
        config.write_text(text.replace("site = { ", 'site = { data_dir = "elsewhere", '))
        assert "cannot change while running" in woolwatch("reload", "-c", config, code=2).err
        assert pull_rate_is(6.84)
        config.write_text(text)
        woolwatch("reload", "-c", config)

        config.write_text(text.replace("value = 8", "value = 4"))
        daemon.send_signal(signal.SIGHUP)
        eventually(lambda: pull_rate_is(3.42))

        daemon.terminate()
        assert daemon.wait(5) == 0

    assert "no daemon is running" in woolwatch("reload", "-c", config, code=2).err
    assert "Traceback" not in log.read_text()
    assert "devices.gauge has no heartbeat" in log.read_text()
    minutes = [
        row for row in woolwatch("history", "L1.pull_rate", "--json", "-c", config).json() if row["mean"]
    ]
    assert (minutes[0]["max"], minutes[-1]["min"]) == (6.84, 3.42)
    assert "dead" in {gap["device"] for gap in woolwatch("gaps", "--json", "-c", config).json()}
    with Store(tmp_path / "data") as store:
        assert [entry.fact.reload for entry in store.ledger.current(Started)] == [False, True, True]
        assert store.ledger.newest(Stopped)
