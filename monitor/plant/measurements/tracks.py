"""Scans as step functions of time, in one line's columns and units."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from monitor.plant.ledger.amendments import Amendment, Invalid, Rescale, Stoppage
from monitor.plant.measurements.counters import file_rates, live_rates
from monitor.plant.measurements.scans import LIVE, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant, Form, Role, Signal
from monitor.plant.times import ALL_TIME, Period, united
from monitor.plant.units import Flags, Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    """Each row of values holds from its time until the next row, or until it expires."""

    origin: int
    columns: Integers
    """Which of the line's signals these are."""
    times: Floats
    expiry: Floats
    values: Floats
    sampled: Flags
    """False for a row that only carries on the values of an earlier time."""

    @property
    def steps(self) -> Floats:
        """Every instant at which a value may change."""
        lapses = np.append(self.expiry[:-1] < self.times[1:], True)
        return np.concatenate([self.times, self.expiry[lapses]])

    def changed(self, columns: Iterable[int], edges: Floats, how: Callable[[Floats], Floats]) -> "Track":
        """With other values in some columns, from each edge to the next: on, off, on, off."""
        places = np.flatnonzero(np.isin(self.columns, list(columns)))
        if not len(places) or not len(edges):
            return self
        track = self._cut(edges)
        cells = np.ix_(np.searchsorted(edges, track.times, "right") % 2 == 1, places)
        values = track.values.copy()
        values[cells] = how(values[cells])
        return replace(track, values=values)

    def not_held_into(self, period: Period) -> "Track":
        """What was sampled before the period does not stand in it."""
        track = self._cut(np.array([period.start, period.end]))
        inside = (track.times >= period.start) & (track.times < period.end)
        stale = inside & ~np.logical_or.accumulate(inside & track.sampled)
        return replace(track, expiry=np.where(stale, track.times, track.expiry))

    def _cut(self, edges: Floats) -> "Track":
        """With a row at each of these instants at which one holds."""
        rows = np.searchsorted(self.times, edges, "right") - 1
        within = (rows >= 0) & (edges > self.times[rows]) & (edges < self.expiry[rows])
        rows = rows[within]
        return replace(
            self,
            times=np.insert(self.times, rows + 1, edges[within]),
            expiry=np.insert(self.expiry, rows + 1, self.expiry[rows]),
            values=np.insert(self.values, rows + 1, self.values[rows], axis=0),
            sampled=np.insert(self.sampled, rows + 1, False),
        )


class Tracks:
    """A line's tracks, the most trusted first: live before imported, and then the first stored.

    A text signal's values are places in `words`, so that they can be sampled like any number.
    """

    def __init__(
        self,
        signals: Sequence[Signal],
        scans: Sequence[Scans],
        period: Period,
        amendments: Sequence[Amendment] = (),
        around: Sequence[Scans] = (),
    ) -> None:
        self._signals = signals
        self._column = {signal.id: column for column, signal in enumerate(signals)}
        self.words: dict[str, int] = {}
        self.all = self._read(scans, period, signals)
        self._totals: list[Track] = []
        if totals := [signal.as_read for signal in signals if signal.counter]:
            # A total does not convert to its rate's unit, so the tracks above have no value for it.
            self._totals = self._read(around or scans, ALL_TIME, totals)
            rates = (rate for track in self._totals for rate in self._rates(track))
            self.all += (r for r in rates if Period(r.times[0], r.expiry[-1]).within(period))
            self.all.sort(key=lambda track: track.origin)
        for stoppage in (one for one in amendments if isinstance(one, Stoppage)):
            self.all = [track.not_held_into(stoppage.period) for track in self.all]
        self.all += self._constants(period)
        for amendment in amendments:
            self.all = [self._amended(track, amendment) for track in self.all]
        for column, signal in enumerate(signals):
            if signal.role is Role.STATUS and signal.name == "calibrating":
                self._leave_out_calibration(column, period)

    def coverage(self) -> list[Track]:
        """A track of one column, which is 1 while anything is recorded."""
        if not self.all:
            return []
        times, expiry = _covered(self.all)
        return [_steady({0: 1.0}, times, expiry)]

    def left_out(self, column: int) -> Iterator[Period]:
        """Where a counter's total changed and gives no rate, each from when the total last moved."""
        for totals in (track for track in self._totals if column in track.columns):
            read, values, *_ = _readings(totals, column)
            moves = np.flatnonzero(np.diff(values))
            lost = np.isnan(sample(self.all, np.array([column]), read[moves + 1] - 0.001)[0][:, 0])
            moved = np.append(read[:1], read[moves + 1]).tolist()
            yield from united(Period(moved[move], moved[move + 1]) for move in np.flatnonzero(lost))

    def giving(self, columns: Integers) -> list[Track]:
        return [track for track in self.all if np.isin(track.columns, columns).any()]

    def by_source(self, columns: Integers) -> Iterable[tuple[list[Track], Integers]]:
        """The columns in groups that the same tracks give, so no device is sampled at another's times."""
        givers: dict[int, list[int]] = {column: [] for column in columns.tolist()}
        for number, track in enumerate(self.all):
            for column in track.columns.tolist():
                givers.get(column, []).append(number)
        groups: dict[tuple[int, ...], list[int]] = {}
        for column, numbers in givers.items():
            groups.setdefault(tuple(numbers), []).append(column)
        return [([self.all[n] for n in numbers], np.array(group)) for numbers, group in groups.items()]

    def _amended(self, track: Track, amendment: Amendment) -> Track:
        if not isinstance(amendment, Invalid | Rescale) or amendment.signal not in self._column:
            return track
        column = self._column[amendment.signal]
        if isinstance(amendment, Rescale):
            corrected = partial(amendment.corrected, unit=self._signals[column].unit)
            return track.changed([column], np.array([amendment.at, amendment.until]), corrected)
        void = amendment.voids(track.origin)
        return track.changed([column], np.array([void.start, void.end]), _no_values) if void else track

    def _leave_out_calibration(self, flag: int, period: Period) -> None:
        """What a device's monitors give while they are calibrated is no data: 40 CFR 60.13(h)(2)(vi)."""
        givers = self.giving(np.array([flag]))
        instants = grid(givers, np.array([period.start, period.end]))
        is_set = sample(givers, np.array([flag]), instants[:-1])[0][:, 0] > 0
        edges = instants[np.diff(is_set, prepend=False, append=False)]
        part = self._signals[flag].part
        monitors = [c for c, s in enumerate(self._signals) if s.role is Role.CONTROL and s.part == part]
        self.all = [track.changed(monitors, edges, _no_values) for track in self.all]

    def _read(self, scans: Iterable[Scans], period: Period, signals: Iterable[Signal]) -> list[Track]:
        wanted = {signal.id: signal for signal in signals}
        pieces: dict[tuple[int, str, bytes], list[Track]] = {}
        for run in sorted(scans, key=lambda run: (run.origin, run.origin != LIVE and run.times[0])):
            if piece := self._project(run, period, wanted):
                pieces.setdefault((run.origin, run.device, piece.columns.tobytes()), []).append(piece)
        return [track for runs in pieces.values() for track in _joined(runs)]

    def _rates(self, totals: Track) -> Iterator[Track]:
        """For each column of running totals, a track of its rate."""
        files = [track for track in self._totals if LIVE not in (track.origin, totals.origin)]
        for column in totals.columns.tolist():
            signal, own = self._signals[column], _readings(totals, column)
            if signal.counter is None or not own.size:
                continue
            beside = [_readings(file, column) for file in files if column in file.columns]
            read, values, held, covered = _continued(own, beside)
            unread = np.round(np.diff(read) - covered[:-1], 2)
            if totals.origin == LIVE:
                times, expiry = read, np.round(read + held, 3)
                rates = live_rates(signal.counter, read, values, unread)
            else:
                times, rates = file_rates(signal.counter, read, values, unread)
                inside = (times >= own[0, 0]) & (times <= own[0, -1])
                times, rates = times[inside], np.append(rates[inside][:-1], np.nan)
                expiry = np.where(np.isnan(rates), times, np.roll(times, -1))
            rates = signal.unit.from_base(signal.counter.unit.to_base(rates))
            if signal.range:
                rates[(rates < signal.range[0]) | (rates > signal.range[1])] = np.nan
            yield Track(
                origin=totals.origin, columns=np.array([column]), times=times, expiry=expiry,
                values=rates[:, None], sampled=np.isin(times, read),
            )  # fmt: skip

    def _project(self, run: Scans, period: Period, wanted: Mapping[SignalId, Signal]) -> Track | None:
        shared = [(at, self._column[name]) for at, name in enumerate(run.layout.ids) if name in wanted]
        rows = slice(
            max(0, int(np.searchsorted(run.times, period.start, "right")) - 1),
            int(np.searchsorted(run.times, period.end)),
        )
        times = run.times[rows]
        expiry = np.round(times + run.holds[rows], 3)
        if not shared or not len(times) or expiry[-1] <= period.start:
            return None
        theirs, ours = np.array(shared, np.int64).T
        values = run.values[rows][:, theirs]
        for place, (at, _) in enumerate(shared):
            signal, unit = wanted[run.layout.ids[at]], run.layout.units[at]
            if signal.form is Form.TEXT:
                values[:, place] = self._spoken(run, rows, at)
            elif unit is not signal.unit and unit != signal.unit:
                values[:, place] = unit.convert(values[:, place], signal.unit)
        return Track(
            origin=run.origin,
            columns=ours,
            times=times,
            expiry=expiry,
            values=values,
            sampled=run.sampled[rows],
        )

    def _spoken(self, run: Scans, rows: slice, column: int) -> Floats:
        texts = [self._word(mark.text) if mark.quality is Quality.GOOD else np.nan for mark in run.legend]
        codes, which = np.unique(run.values[rows, column], return_inverse=True)
        numbers = np.array([np.nan if np.isnan(code) else self._word(f"{code:.15g}") for code in codes])
        return np.where(np.isnan(numbers[which]), np.array(texts)[run.marks[rows, column]], numbers[which])

    def _word(self, text: str) -> float:
        return float(self.words.setdefault(text, len(self.words))) if text else np.nan

    def _constants(self, period: Period) -> list[Track]:
        """A constant holds only while something is recorded, so a time with no record has no values."""
        values: dict[int, float] = {}
        for column, signal in enumerate(self._signals):
            if isinstance(signal.source, Constant):
                value = signal.source.value
                text = value if isinstance(value, str) else f"{value:.15g}"
                values[column] = self._word(text) if signal.form is Form.TEXT else float(value)
        if not values or (len(values) < len(self._signals) and not self.all):
            return []
        times, expiry = _covered(self.all) if self.all else (np.array([period.start]), np.array([period.end]))
        return [_steady(values, times, expiry)]


def sample(tracks: Sequence[Track], columns: Integers, instants: Floats) -> tuple[Floats, Integers]:
    """The values of some columns (in rising order) at each instant, and the newest import that gave any."""
    values = np.full((len(instants), len(columns)), np.nan)
    origin = np.zeros(len(instants), np.int64)
    for track in tracks:
        wanted = np.isin(track.columns, columns)
        places = np.searchsorted(columns, track.columns[wanted])
        row = np.searchsorted(track.times, instants, "right") - 1
        offered = track.values[:, wanted][row]
        offered[(row < 0) | (instants >= track.expiry[row])] = np.nan
        so_far = values[:, places]
        taken = np.isnan(so_far) & ~np.isnan(offered)
        values[:, places] = np.where(taken, offered, so_far)
        origin = np.maximum(origin, track.origin * taken.any(axis=1))
    return values, origin


def grid(tracks: Iterable[Track], edges: Floats) -> Floats:
    """The edges, and every step of the tracks between the first and the last."""
    instants = np.unique(np.concatenate([edges, *(track.steps for track in tracks)]))
    inside: Floats = instants[(instants >= edges[0]) & (instants <= edges[-1])]
    return inside


def _readings(totals: Track, column: int) -> Floats:
    """Four rows: when a total was read, its value, and how long that holds, alone and when carried on."""
    values = totals.values[:, totals.columns.tolist().index(column)]
    good = ~np.isnan(values)
    held = np.minimum(totals.expiry, np.append(totals.times[1:], np.inf)) - totals.times
    rows = np.flatnonzero(good & totals.sampled)
    return np.array([totals.times[rows], values[rows], held[rows], np.add.reduceat(held * good, rows)])


def _continued(own: Floats, files: Sequence[Floats]) -> Floats:
    """A file's readings, and those before and after it of the files that share its first or last one."""
    for other in sorted(files, key=lambda file: file[0, :1].tolist()):
        for shared in np.flatnonzero((other[:2] == own[:2, -1:]).all(axis=0)):
            own = np.hstack([own[:, :-1], other[:, shared:]])
    for other in sorted(files, key=lambda file: file[0, -1:].tolist(), reverse=True):
        for shared in np.flatnonzero((other[:2] == own[:2, :1]).all(axis=0)):
            own = np.hstack([other[:, :shared], own])
    return own


def _joined(pieces: list[Track]) -> Iterable[Track]:
    """Pieces end to end. Where the clock went back, another track starts, which only fills gaps."""
    back = [i + 1 for i, (a, b) in enumerate(pairwise(pieces)) if b.times[0] < a.times[-1]]
    for first, last in pairwise([0, *back, len(pieces)]):
        run = pieces[first:last]
        yield Track(
            origin=run[0].origin,
            columns=run[0].columns,
            times=np.concatenate([piece.times for piece in run]),
            expiry=np.concatenate([piece.expiry for piece in run]),
            values=np.concatenate([piece.values for piece in run]),
            sampled=np.concatenate([piece.sampled for piece in run]),
        )


def _steady(values: dict[int, float], times: Floats, expiry: Floats) -> Track:
    return Track(
        origin=LIVE,
        columns=np.array(list(values)),
        times=times,
        expiry=expiry,
        values=np.tile(list(values.values()), (len(times), 1)),
        sampled=np.zeros(len(times), bool),
    )


def _no_values(values: Floats) -> Floats:
    return np.full(values.shape, np.nan)


def _covered(tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """The starts and ends of the stretches in which any of the tracks holds."""
    starts = np.concatenate([track.times for track in tracks])
    ends = np.concatenate([np.minimum(t.expiry, np.append(t.times[1:], np.inf)) for t in tracks])
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > reach[:-1]
    return starts[np.append(True, apart)], reach[np.append(apart, True)]
