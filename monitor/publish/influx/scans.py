"""Live scans as wide points. This is the hot path: one prepared template and one `%` for each scan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.plant.measurements.scans import LIVE, Layout, Quality, Scans
from monitor.plant.units import Integers, figure
from monitor.publish.influx.line_protocol import Tags, escaped, field_value, series_key

SCAN = "scan"
_TEXT = "product"
_TAKEN = ("time", "site", "line", "simulated")
"""A field cannot share a name with the time or a tag. A signal that does gets `_value` added."""


@dataclass(frozen=True)
class _Part:
    """The columns of a layout that belong to one line."""

    line: str
    numbers: Integers
    fields: Sequence[str]
    """For each number, `name=%r`."""
    template: str
    text: int | None


class ScanPoints:
    """Only what the PLCs gave, which is never revised. Imported history goes as minutes."""

    def __init__(self, tags: Tags, every: float, slots: Mapping[str, float] | None = None) -> None:
        self._tags = tags
        self._every = every
        self.slots = dict(slots or {})
        """By device, the last slot of `every` seconds of which a scan was given."""

    def lines(self, scans: Scans, wanted: Integers | None = None) -> Iterator[str]:
        if scans.origin != LIVE:
            return
        rows = self._thinned(scans, np.arange(len(scans.times)) if wanted is None else wanted).tolist()
        stamps = np.rint(scans.times * 1000).astype(np.int64).tolist()
        for part in _parts(scans.layout):
            series = series_key(SCAN, {**self._tags, "line": part.line})
            for row in rows:
                if fields := _fields(part, scans, row):
                    yield f"{series} {fields} {stamps[row]}"

    def _thinned(self, scans: Scans, rows: Integers) -> Integers:
        if not self._every or not len(rows):
            return rows
        slots = np.floor(scans.times[rows] / self._every)
        first_of_slot = np.diff(slots, prepend=self.slots.get(scans.device, -1.0)) != 0
        self.slots[scans.device] = float(slots[-1])
        return rows[np.flatnonzero(first_of_slot)]


def _fields(part: _Part, scans: Scans, row: int) -> str:
    values = scans.values[row, part.numbers]
    good = np.isfinite(values)
    if good.all():
        fields = part.template % tuple(values.tolist())
    else:
        template = ",".join([part.fields[place] for place in np.flatnonzero(good).tolist()])
        fields = template % tuple(values[good].tolist())
    if part.text is None or (mark := scans.mark(row, part.text)).quality is not Quality.GOOD:
        return fields
    code = float(scans.values[row, part.text])
    said = f"{_TEXT}={field_value(figure(code, 15) if np.isfinite(code) else mark.text)}"
    return f"{fields},{said}" if fields else said


@lru_cache(maxsize=1024)
def _parts(layout: Layout) -> list[_Part]:
    columns: dict[str, dict[str, int]] = {}
    for column, signal in enumerate(layout.ids):
        line, _, name = signal.partition(".")
        columns.setdefault(line, {})[f"{name}_value" if name in _TAKEN else name] = column
    parts = []
    for line, named in columns.items():
        text = named.pop(_TEXT, None)
        fields = [escaped(name).replace("%", "%%") + "=%r" for name in named]
        parts.append(_Part(line, np.array(list(named.values()), np.int64), fields, ",".join(fields), text))
    return parts
