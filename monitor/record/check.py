"""What `check` finds: a config's signals and, with a probe, what the PLCs give. Nothing is recorded."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality, Scans
from monitor.plant.signals import Constant, Signal
from monitor.plant.site import Plant
from monitor.plant.wording.as_json import tidy
from monitor.protocols.probe import Probed, probe
from monitor.record.disk_space import disk_warnings
from monitor.record.record import Record
from monitor.record.status import Value, spot_values


@dataclass(frozen=True)
class Check:
    plant: Plant
    signals: Mapping[str, Value]
    """With a probe, each line's pull rate too."""
    devices: Sequence[Probed] | None = None
    """None without a probe."""

    @property
    def not_good(self) -> list[str]:
        """The signals that a PLC should have given and did not."""
        return [
            probed.scan.layout.ids[column]
            for probed in self.devices or ()
            for column, mark in probed.scan.marks.items()
            if mark.quality is not Quality.GOOD
        ]


def check_config(plant: Plant) -> Check:
    return Check(plant, {name: _unread(signal) for name, signal in plant.signals.items()})


def check_devices(plant: Plant, clock: Clock) -> Check:
    devices = asyncio.run(probe(plant, clock))
    # The pull rate needs its inputs at one instant, however long the slowest device took.
    instant = clock.now()
    scans = [Scans.of([replace(probed.scan, time=instant)]) for probed in devices]
    with Record.or_empty(plant, clock.now) as record:
        return Check(plant, spot_values(record, scans, instant), devices)


def check_document(check: Check) -> dict[str, Any]:
    devices = check.devices or ()
    raw = {name: value for d in devices for name, value in zip(d.scan.layout.ids, d.raw, strict=True)}
    hints = {name: hint for probed in devices for name, hint in probed.hints.items()}
    return {
        "site": check.plant.site.name,
        "simulated": check.plant.site.simulated,
        "probed": check.devices is not None,
        "ok": not check.not_good,
        "warnings": [*check.plant.warnings, *disk_warnings(check.plant)],
        "devices": {d.scan.device: {"fault": d.scan.fault, "notice": d.scan.notice} for d in devices},
        "signals": {
            name: {
                "raw": raw.get(name),
                "value": tidy(value.value) if isinstance(value.value, float) else value.value,
                "unit": value.unit.symbol,
                "quality": value.quality,
                "reason": value.reason,
                "hint": hints.get(name),
            }
            for name, value in check.signals.items()
        },
    }


def _unread(signal: Signal) -> Value:
    if isinstance(signal.source, Constant):
        return Value(value=signal.source.value, unit=signal.unit, quality=Quality.GOOD, reason="a constant")
    reason = "not read without --probe" if signal.device else "it comes from files"
    return Value(value=None, unit=signal.unit, quality=Quality.MISSING, reason=reason)
