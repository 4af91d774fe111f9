"""Whether the disks can hold what a config will keep."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from monitor.plant.site import Plant
from monitor.plant.times import MINUTE
from monitor.store.database import FILE_NAME

SCAN_VALUE_BYTES = 2.6
MINUTE_VALUE_BYTES = 12
"""Both as measured for a noisy float32, with pages and indexes. Steadier signals take less."""


def record_bytes(plant: Plant) -> float:
    """Of the live signals, once the record is as old as it is kept."""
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
