"""What `/healthz` and `/metrics` say."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.alarms.alarm import AlarmState
from monitor.plant.system.health import STALE_AFTER, Health
from monitor.record.record import Record
from monitor.record.status import Status
from monitor.watch.board import open_alarms

SILENT_SECONDS, SILENT_SCANS = 30.0, 3


def problems(health: Health, now: float) -> list[str]:
    """From memory alone, so that it answers even when the store does not."""
    found = [f"the store cannot be written: {health.store_fault}"] if health.store_fault else []
    found += [f"the clock is in doubt: {health.clock_fault}"] if health.clock_fault else []
    if now - health.time > STALE_AFTER:
        found.append(f"nothing has been written to the store for {now - health.time:.0f} s")
    for name, device in health.devices.items():
        silent = now - (device.last_good or health.started)
        if silent > max(SILENT_SECONDS, SILENT_SCANS * device.scan):
            found.append(
                f"{name} has given no good value for {silent:.0f} s: {device.fault or 'all are bad'}"
            )
    return found


def metrics(record: Record, present: Status, health: Health) -> bytes:
    class Snapshot:
        def collect(self) -> Iterator[Metric]:
            yield from _of_plant(record, present)
            yield from _of_daemon(health, present.time)

    return generate_latest(Snapshot())


def _of_plant(record: Record, present: Status) -> Iterator[Metric]:
    values = GaugeMetricFamily(
        "woolwatch_signal", "A signal's value, while it is good.", labels=["signal", "unit"]
    )
    good = GaugeMetricFamily("woolwatch_signal_good", "1 while a signal has a good value.", labels=["signal"])
    for name, value in present.signals.items():
        good.add_metric([name], value.value is not None)
        if isinstance(value.value, float):
            values.add_metric([name, value.unit.symbol], value.value)
    alarms = GaugeMetricFamily("woolwatch_alarms", "Open alarms.", labels=["state"])
    states = [alarm.state(present.time) for alarm in open_alarms(record, present.time)]
    for state in set(AlarmState) - {AlarmState.CLEARED}:
        alarms.add_metric([state], states.count(state))
    yield from (values, good, alarms)
    yield GaugeMetricFamily("woolwatch_simulated", "1 for simulated data.", present.plant.site.simulated)


def _of_daemon(health: Health, now: float) -> Iterator[Metric]:
    up = GaugeMetricFamily("woolwatch_device_up", "1 while a device answers.", labels=["device"])
    scans = CounterMetricFamily("woolwatch_scans", "Scans since the start.", labels=["device"])
    missed = CounterMetricFamily(
        "woolwatch_missed_scans", "Scans that came late or never.", labels=["device"]
    )
    for name, device in health.devices.items():
        up.add_metric([name], device.scans > 0 and device.fault is None)
        scans.add_metric([name], device.scans)
        missed.add_metric([name], device.missed_scans)
    backlog = GaugeMetricFamily(
        "woolwatch_backlog_seconds", "How far InfluxDB is behind.", labels=["destination"]
    )
    for name, seconds in health.backlog.items():
        backlog.add_metric([name], seconds)
    yield from (up, scans, missed, backlog)
    yield GaugeMetricFamily("woolwatch_healthy", "1 while /healthz gives 200.", not problems(health, now))
    if health.disk_free is not None:
        yield GaugeMetricFamily("woolwatch_disk_free_bytes", "On the data folder's disk.", health.disk_free)
