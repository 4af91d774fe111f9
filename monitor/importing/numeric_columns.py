"""Every numeric column of a file, whole and without a config, as a backtest wants them."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

from monitor.importing.history.history import History
from monitor.importing.history.spool import Rows
from monitor.importing.options import FileOptions
from monitor.importing.targets import Column, Target
from monitor.importing.unit_words import looks_like_unit
from monitor.plant.errors import InputError
from monitor.plant.signals import Role, Signal
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.units import NUMBER, Floats, Unit


@dataclass(frozen=True, kw_only=True, eq=False)
class FileColumn:
    name: str
    """As the file has it."""
    unit: str
    """From a row or column of units, or from the cells; "" if there is none. Values are not converted."""
    times: Floats
    """Rising, and each only once."""
    values: Floats
    """NaN where the file has no good value."""


class _EveryColumn:
    """Each column is a signal of its own name."""

    def targets(self, column: Column) -> Sequence[Target]:
        def unit_of(text: str) -> Unit | None:
            is_unit = text == column.unit or looks_like_unit(text) or (text.isalpha() and len(text) > 1)
            return replace(NUMBER, symbol=text) if is_unit else None

        signal = Signal(id=column.name, role=Role.EXTRA)
        return [Target(signal=signal, written_in=replace(NUMBER, symbol=column.unit), unit_of=unit_of)]

    def named(self, name: str) -> Sequence[Signal]:
        return ()

    def is_unit(self, text: str) -> bool:
        return False


def read_columns(path: Path, options: FileOptions, progress: Progress = no_progress) -> list[FileColumn]:
    """In the file's order. Nothing is recorded, so its rows may lie in the future."""
    pieces: dict[int, list[Rows]] = {}
    with tempfile.TemporaryFile() as scratch:
        history = History(path, options, _EveryColumn(), scratch, progress, until=inf)
        for series, rows in history.as_written():
            pieces.setdefault(series, []).append(rows)
    columns = []
    for series in sorted(pieces):
        rows = Rows.join(pieces.pop(series))
        for signal, values in zip(history.reader.series[series], rows.values.T, strict=True):
            if not np.isnan(values).all():
                unit = next(iter(history.reader.values.units[signal.id]), "")
                columns.append(FileColumn(name=signal.id, unit=unit, times=rows.times, values=values))
    if not columns:
        raise InputError(
            f"{path}: no column holds numbers; if they have decimal commas, give --decimal comma"
        )
    return columns
