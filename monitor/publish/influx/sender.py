"""Making parts of InfluxDB equal to the record. Sending the same part again changes nothing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from monitor.plant.ledger.facts import Entry, Fact
from monitor.plant.measurements.scans import LIVE, Layout, Quality, Scans
from monitor.plant.times import DAY, MINUTE, Period
from monitor.plant.units import Integers, figure
from monitor.publish.influx.facts import SENT_KINDS, points_of
from monitor.publish.influx.line_protocol import Point, Tags, escaped, field_value, series_key, site_tags
from monitor.publish.influx.minutes import MINUTE_SIGNALS, minute_lines
from monitor.publish.influx.present import PRESENT
from monitor.publish.influx.server import Server
from monitor.record.record import Record
from monitor.record.tail import Written
from monitor.rules.periods import Cause, Downtime, Exceedance

_POINTS_A_PIECE = 20_000
_ROWS_A_STEP = 200
_DERIVED_SIGNALS = 10


class Sender:
    def __init__(self, record: Record, server: Server, scans_every: float | None) -> None:
        self._record = record
        self._plant = record.plant
        self._server = server
        self._scans_every = scans_every
        self._slots: dict[int, dict[str, float]] = {}
        """Where the thinning of scans stood at the cursors last given out."""
        self.tags = site_tags(record.plant.site)
        self._totals = frozenset(s.id for s in record.plant.signals.values() if s.counter)

    def scans_after(self, cursor: int) -> int:
        """Some of the scans after a cursor. Gives the cursor that follows."""
        if self._scans_every is None:
            return self._record.tail.scans_head()
        runs, after = self._record.tail.scans_after(cursor)
        points = ScanPoints(self.tags, self._scans_every, self._slots.get(cursor), self._totals)
        self._server.write(line for run in runs for line in points.lines(run))
        self._slots.pop(cursor, None)
        self._slots = dict([*self._slots.items(), (after, points.slots)][-4:])
        return after

    def scans_during(self, period: Period) -> None:
        if self._scans_every is None:
            return
        points = ScanPoints(self.tags, self._scans_every, totals=self._totals)
        for run in self._record.tail.scans_during(period):
            inside = np.flatnonzero((run.times >= period.start) & (run.times < period.end))
            self._server.write(points.lines(run, inside))

    def piece_length(self, line: str) -> float:
        """How much of a line's minutes to send at a time, so that memory is flat and the present can pass."""
        signals = len(self._plant.lines[line].signals) if line in self._plant.lines else 0
        return min(DAY, MINUTE * max(1, _POINTS_A_PIECE // (signals + _DERIVED_SIGNALS)))

    def minutes(self, line: str, period: Period, *, revised: bool) -> None:
        """A write only adds and overwrites fields, so what is revised is deleted first."""
        if revised:
            for measurement in (MINUTE_SIGNALS, PRESENT):
                self._server.erase(measurement, {**self.tags, "line": line}, period)
        self._server.write(minute_lines(self._record, self.tags, line, period))

    def facts_after(self, cursor: int) -> int:
        """Some of the facts that ledger entries after a cursor bear on. Gives the cursor that follows."""
        rows = self._record.tail.entries_after(cursor, limit=_ROWS_A_STEP)
        self.facts(fact for row in rows for fact in self._touched_by(row))
        return rows[-1].seq if rows else cursor

    def facts(self, keys: Iterable[tuple[type[Fact], str]]) -> None:
        """The newest revision of each, in place of whatever its earlier ones said."""
        void: list[Point] = []
        standing: list[Point] = []
        with self._record.snapshot():
            for kind, key in dict.fromkeys(keys):
                *earlier, newest = self._record.revisions(kind, key)
                points = [] if newest.withdrawn else points_of(self._record, newest, self.tags)
                void += self._outdated(earlier, points)
                standing += points
        kept = [
            replace(point, fields={"withdrawn": True})
            for point in void
            if not self._server.erase(point.measurement, point.tags, Period.at(point.time))
        ]
        places = {(point.series, point.time) for point in standing}
        self._server.write(map(str, [p for p in kept if (p.series, p.time) not in places] + standing))

    def _outdated(self, earlier: Iterable[Entry[Fact]], points: Iterable[Point]) -> list[Point]:
        """The points of earlier revisions that these points would not wholly overwrite."""
        fields = {(point.series, point.time): point.present_fields.keys() for point in points}
        found = {
            (old.series, old.time): old
            for entry in earlier
            for old in points_of(self._record, entry, self.tags)
            if old.present_fields.keys() - fields.get((old.series, old.time), ())
        }
        return list(found.values())

    def _touched_by(self, row: Written) -> Iterator[tuple[type[Fact], str]]:
        if row.kind in SENT_KINDS:
            yield SENT_KINDS[row.kind], row.key
        elif row.kind == Cause.KIND:
            for cause in (entry.fact for entry in self._record.revisions(Cause, row.key)):
                kind = Exceedance if cause.of == Exceedance.KIND else Downtime
                lapses = self._record.entries(kind, cause.line, Period(cause.at, cause.until))
                yield from ((kind, entry.key) for entry in lapses)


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
    """Turns scans into lines of the protocol.

    Only what the PLCs gave, which is never revised. Imported history goes as minutes.
    """

    def __init__(
        self,
        tags: Tags,
        every: float,
        slots: Mapping[str, float] | None = None,
        totals: frozenset[str] = frozenset(),
    ) -> None:
        self._totals = totals
        self._tags = tags
        self._every = every
        self.slots = dict(slots or {})
        """By device, the last slot of `every` seconds of which a scan was given."""

    def lines(self, scans: Scans, wanted: Integers | None = None) -> Iterator[str]:
        if scans.origin != LIVE:
            return
        rows = self._thinned(scans, np.arange(len(scans.times)) if wanted is None else wanted).tolist()
        stamps = np.rint(scans.times * 1000).astype(np.int64).tolist()
        for part in _parts(scans.layout, self._totals):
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
def _parts(layout: Layout, totals: frozenset[str]) -> list[_Part]:
    columns: dict[str, dict[str, int]] = {}
    for column, signal in enumerate(layout.ids):
        name = f"{signal.local}_total" if signal in totals else signal.local
        columns.setdefault(signal.line, {})[f"{name}_value" if name in _TAKEN else name] = column
    parts = []
    for line, named in columns.items():
        text = named.pop(_TEXT, None)
        fields = [escaped(name).replace("%", "%%") + "=%r" for name in named]
        parts.append(_Part(line, np.array(list(named.values()), np.int64), fields, ",".join(fields), text))
    return parts
