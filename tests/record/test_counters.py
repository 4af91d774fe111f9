"""Running totals, from the config and a file or the daemon to the figures."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.alarms.alarm import Alarm, AlarmKind
from monitor.plant.measurements.scans import Layout, Mark, Quality, Scan, Scans
from monitor.plant.names import SignalId
from monitor.plant.times import Period
from monitor.publish.influx.sender import ScanPoints
from monitor.record.pipeline.revision import rebuild
from monitor.record.record import Record
from monitor.record.status import spot_values, status
from tests.support.clock import at
from tests.support.command import woolwatch

SITE = 'site = { name = "Simulated", timezone = "UTC" }\n'
GAS = SignalId("L1.gas")
LIVE = f"""{SITE}devices.plc = {{ protocol = "modbus-tcp", host = "127.0.0.1" }}
[lines.L1.extra.gas]
device = "plc"
holding = 0
type = "uint16"
unit = "scfm"
counts = "scf"
rolls_at = 65536
high = 150
"""


def config(folder, keys):
    (folder / "plant.toml").write_text(f"{SITE}lines.L1.extra.gas = {{ {keys} }}")
    return folder / "plant.toml"


@pytest.mark.parametrize("minutes_apart", [1, 60])
def test_a_files_total_in_another_unit_gives_the_rate_of_each_hour_across_midnight(tmp_path, minutes_apart):
    path = config(tmp_path, 'unit = "kg/h", counts = "kg", range = [0, 900]')
    minutes = np.arange(0, 6 * 60 + 1, minutes_apart)
    tonnes = 50 + np.interp(minutes // 5 * 5, [0, 180, 360], [0, 1.8, 2.7])
    times = np.datetime64("2026-05-11T21:00") + minutes
    rows = "".join(f"{time},{total:.3f}\n" for time, total in zip(times, tonnes, strict=True))
    (tmp_path / "gas.csv").write_text(f"time,L1.gas [tonne]\n{rows}")
    woolwatch("replay", tmp_path / "gas.csv", "-c", path)
    hours = woolwatch("history", GAS, "--every", "1h", "--json", "-c", path).json()[:6]
    assert [hour["mean"] for hour in hours] == pytest.approx([600] * 3 + [300] * 3)
    assert [hour["coverage"] for hour in hours] == [1] * 6


def replayed(path, name, minutes, total):
    rows = "".join(f"{np.datetime64('2026-05-11T06:00') + minute},{total(minute)}\n" for minute in minutes)
    (path.parent / name).write_text(f"time,L1.gas\n{rows}")
    return woolwatch("replay", path.parent / name, "--json", "-c", path).json()


def means(path):
    return [row["mean"] for row in woolwatch("history", GAS, "--json", "-c", path).json()]


def test_replay_tells_of_the_hold_that_it_leaves_out(tmp_path):
    path = config(tmp_path, 'unit = "lb/h", counts = "lb"')
    report = replayed(path, "a.csv", range(241), lambda minute: 100 * (120 if 120 < minute < 180 else minute))
    assert "left out for 2026-05-11T08:00:00+00:00 to 2026-05-11T09:00:00+00:00." in str(report)
    assert means(path)[:240] == pytest.approx([6000] * 120 + [None] * 60 + [6000] * 60)
    assert "left out" not in str(replayed(path, "b.csv", range(300, 400), lambda minute: minute))


@pytest.mark.parametrize("order", ["abc", "cab"])
def test_files_that_share_a_row_are_read_as_one_until_one_is_withdrawn(tmp_path, order):
    path = config(tmp_path, 'unit = "lb/h", counts = "lb"')
    files = {"a": range(46), "b": range(45, 49), "c": range(48, 91)}
    for name in order:
        replayed(path, f"{name}.csv", files[name], lambda minute: minute // 10 * 1000)
    assert means(path)[:90] == pytest.approx([6000] * 90)
    last = woolwatch("replay", "--list", "--json", "-c", path).json()[order.index("c")]["import"]
    woolwatch("replay", "--withdraw", last, "--by", "engineer", "--reason", "wrong meter", "-c", path)
    assert [mean for mean in means(path) if mean is not None] == pytest.approx([6000] * 40)


def test_a_probe_gives_the_total_that_it_read_and_no_rate_from_stored_scans(daemon, store):
    daemon.text = LIVE
    daemon.start("2026-06-01 12:00")
    [scan] = run(daemon, 10, 300)
    for total, words in [(64900, "its total is 64900 scf; a probe cannot give a rate"), (np.nan, "frozen")]:
        marks = {0: Mark(Quality.STALE, "frozen")} if np.isnan(total) else {}
        probed = replace(scan, time=daemon.now(), values=np.array([total], float), marks=marks)
        value = spot_values(Record(store, daemon.plant), [Scans.of([probed])], daemon.now())[GAS]
        assert (value.value, value.reason, value.quality is Quality.GOOD) == (None, words, not marks)


def test_status_shows_a_devices_notice(daemon, tmp_path, monkeypatch):
    daemon.text = LIVE
    daemon.start("2026-06-01 12:00")
    [scan] = run(daemon, 1, 300)
    notice = "reading from backup_url"
    daemon.writer.write([replace(scan, time=daemon.now(), notice=notice)], daemon.now(), {})
    monkeypatch.setattr(Record, "health", lambda record, now: daemon.writer.health)
    assert f"plc: {notice}" in woolwatch("status", "-c", tmp_path / "plant.toml").err


def run(daemon, minutes, each_step):
    """The total steps every 3 minutes, and wraps."""
    layout = Layout.of([daemon.plant.signals[GAS].as_read])
    for _ in range(2 * minutes):
        total = (64000 + each_step * ((daemon.now() - at("2026-06-01 12:00")) // 180)) % 65536
        scans = [Scan(device="plc", time=daemon.now(), hold=60, layout=layout, values=np.array([total]))]
        daemon.clock.advance(30)
        daemon.writer.write(scans, daemon.now(), {})
        daemon.processor.tick(daemon.writer.health, daemon.writer.stored_through, scans)
    assert daemon.processor.faults == {}
    return scans


@pytest.mark.parametrize(("each_step", "alarms"), [(300, []), (600, [AlarmKind.HIGH])])
def test_a_live_total_shows_alarms_and_is_rebuilt_as_its_rate(daemon, store, each_step, alarms):
    daemon.text = LIVE
    daemon.start("2026-06-01 12:00")
    record = Record(store, daemon.plant)
    run(daemon, 2, each_step)
    assert "not yet stepped twice" in status(record, daemon.now()).signals[GAS].reason
    scans = run(daemon, 23, each_step)
    assert status(record, daemon.now()).signals[GAS].value == pytest.approx(each_step / 3)
    assert [alarm.kind for alarm in record.facts(Alarm) if alarm.signal == GAS] == alarms

    period = Period(at("2026-06-01 12:00"), at("2026-06-01 12:25"))
    closed = record.series(GAS, period)
    assert closed.mean[-15:] == pytest.approx(each_step / 3)
    rebuild(store, daemon.plant, "L1", period)
    assert record.series(GAS, period).mean == pytest.approx(closed.mean, nan_ok=True)
    [point] = ScanPoints({}, 0, totals=frozenset([GAS])).lines(Scans.of(scans))
    assert " gas_total=" in point


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('unit = "lb/h", counts = "gal"', "gives no rate in 'lb/h'"),
        ('unit = "lb", counts = "lb"', "gives no rate in 'lb'"),
        ('unit = "lb/h", counts = "degF"', "gas.counts"),
        ('unit = "lb/h", rolls_at = 65536', "add its unit"),
        ('unit = "lb/h", counts = "lb", rolls_at = 0', "greater than 0"),
        ('unit = "lb/h", counts = "lb", value = 3', "a constant is no running total"),
    ],
)
def test_a_wrong_key_says_how_to_mend_it(tmp_path, keys, words):
    assert words in woolwatch("check", "-c", config(tmp_path, keys), code=2).err


@pytest.mark.parametrize(
    ("unit", "counts"), [("gpm", "gal"), ("ton/h", "kg"), ("kW", "kWh"), ("ft/min", "m")]
)
def test_any_total_of_the_rates_kind_will_do(tmp_path, unit, counts):
    assert (
        "is valid" in woolwatch("check", "-c", config(tmp_path, f'unit = "{unit}", counts = "{counts}"')).out
    )
