"""The real daemon and the real InfluxDB, both killed in mid-run."""

import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from monitor.plant.times import ALL_TIME
from monitor.store.store import Store
from tests.support.counting_plc import plant_config, signal_names
from tests.support.influxdb import InfluxDB
from tests.support.needs import free_port

pytestmark = pytest.mark.system

SIGNALS = 5


@contextmanager
def running(*arguments):
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_after_both_are_killed_influxdb_equals_the_record_point_for_point(tmp_path):
    port, config = free_port(), tmp_path / "plant.toml"

    def recorded():
        return {
            round(instant * 1000): values.tolist()
            for run in store.scans.during(ALL_TIME)
            for instant, values in zip(run.times, run.values, strict=True)
            if not np.isnan(values).all()
        }

    def forwarded():
        rows = influxdb.query("SELECT * FROM scan")
        return {row["time"]: [row[name] for name in signal_names(SIGNALS)] for row in rows}

    def record_more():
        before = len(recorded())
        until(lambda: len(recorded()) >= before + 10)

    with (
        InfluxDB(tmp_path / "influxdb") as influxdb,
        Store(tmp_path / "data") as store,
        running("tests.support.counting_plc", SIGNALS, port) as plc,
    ):
        text = plant_config([port], SIGNALS, influxdb.table())
        config.write_text(text.replace("[devices.plc0]", '[devices.plc0]\nscan = "0.2 s"'))
        with running("monitor", "run", "-c", config):
            until(forwarded)
            influxdb.stop()
            record_more()
        with running("monitor", "run", "-c", config):
            record_more()
            influxdb.start()
            plc.kill()
            until(lambda: [row["last"] for row in influxdb.query("SELECT last(up) FROM device")] == [0])
            until(lambda: forwarded().keys() >= recorded().keys())
        assert len(recorded()) > 20
        assert forwarded() == recorded()
        assert any("without warning" in row["reason"] for row in influxdb.query("SELECT reason FROM gap"))
