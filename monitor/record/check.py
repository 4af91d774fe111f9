"""What `check` finds: a config's signals and, with a probe, what the PLCs give. Nothing is recorded."""

import asyncio
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from monitor.config.tables.devices import heartbeat_warnings
from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant, Signal
from monitor.plant.site import Plant
from monitor.plant.times import MINUTE
from monitor.plant.wording.as_json import tidy
from monitor.protocols.probe import Probed, probe
from monitor.record.record import Record
from monitor.record.status import Value, spot_values
from monitor.store.database import FILE_NAME


@dataclass(frozen=True)
class Check:
    plant: Plant
    signals: Mapping[SignalId, Value]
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
    """What the config alone says of each signal."""
    return Check(plant, {name: _unread(signal) for name, signal in plant.signals.items()})


def check_devices(plant: Plant, clock: Clock) -> Check:
    """Read every signal once from its PLC."""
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
        "warnings": [
            *check.plant.warnings,
            *heartbeat_warnings(check.plant.devices.values()),
            *disk_warnings(check.plant),
        ],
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


SCAN_VALUE_BYTES = 2.6
MINUTE_VALUE_BYTES = 12
"""Both as measured for a noisy float32, with pages and indexes. Steadier signals take less."""


def record_bytes(plant: Plant) -> float:
    """An estimate of the disk space of the live signals, once the record is as old as it is kept."""
    audit, total = plant.audit, 0.0
    for name, device in plant.devices.items():
        scans = SCAN_VALUE_BYTES * audit.keep_scans / device.scan
        total += len(plant.signals_of(name)) * (scans + MINUTE_VALUE_BYTES * audit.keep_records / MINUTE)
    return total


def disk_warnings(plant: Plant) -> Iterator[str]:
    """A sentence for each disk that is too small. A backup is written before the oldest is dropped."""
    audit = plant.audit
    kept = [(plant.site.data_dir, 1, "the record")]
    if audit.backup_dir:
        kept.append((audit.backup_dir, audit.keep_backups + 1, f"{audit.keep_backups} + 1 backups"))
    disks: dict[int, list[tuple[Path, int, str]]] = {}
    for one in kept:
        with suppress(OSError):
            disks.setdefault(_existing(one[0]).stat().st_dev, []).append(one)
    for on_disk in disks.values():
        folders, copies, names = zip(*on_disk, strict=True)
        needed = record_bytes(plant) * sum(copies)
        room = shutil.disk_usage(_existing(folders[0])).free + sum(map(_taken, set(folders)))
        if needed > room:
            yield (
                f"the disk of {folders[0]} has room for {room / 1e9:.1f} GB, and {' and '.join(names)} may"
                f" take {needed / 1e9:.1f} GB; scan less often, keep fewer backups, or use a larger disk"
            )


def _existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.parents) if path.exists())


def _taken(folder: Path) -> int:
    """By the record or the backups that are there already."""
    with suppress(OSError):
        return sum(path.stat().st_size for path in (*folder.glob(FILE_NAME), *folder.glob(f"*/{FILE_NAME}")))
    return 0
