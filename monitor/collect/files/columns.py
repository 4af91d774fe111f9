"""Every numeric column of a file, whole and without a config, as a backtest wants them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.collect.files.history import read_history
from monitor.collect.files.options import FileOptions
from monitor.plant.errors import InputError
from monitor.plant.progress import Progress, no_progress
from monitor.plant.units import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class FileColumn:
    name: str
    """As the file has it."""
    unit: str
    """From a row or column of units; "" if there is none. Values are not converted."""
    times: Floats
    """Rising, and each only once."""
    values: Floats
    """NaN where the file has no good value."""


def read_columns(path: Path, options: FileOptions, progress: Progress = no_progress) -> list[FileColumn]:
    """In the file's order."""
    with read_history(path, options, progress=progress) as history:
        times: dict[int, list[Floats]] = {}
        values: dict[int, list[Floats]] = {}
        for series, instants, table in history.as_written():
            times.setdefault(series, []).append(instants)
            values.setdefault(series, []).append(table)
    columns = []
    for series in sorted(times):
        instants, table = np.concatenate(times.pop(series)), np.concatenate(values.pop(series))
        for signal, column in zip(history.shape.series[series], table.T, strict=True):
            if not np.isnan(column).all():
                unit = history.shape.sources[signal.id][0].unit
                columns.append(FileColumn(name=signal.id, unit=unit, times=instants, values=column))
    if not columns:
        raise InputError(
            f"{path}: no column holds numbers; if they have decimal commas, give --decimal comma"
        )
    return columns
