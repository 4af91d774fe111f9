"""Scans as step functions of time, in one line's columns and units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from monitor.plant.scans import LIVE, Quality, Scans
from monitor.plant.signals import Constant, Form, Signal
from monitor.plant.times import Period
from monitor.plant.units import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    """Each row of values holds from its time until the next row, or until it expires."""

    origin: int
    columns: Integers
    """Which of the line's signals these are."""
    times: Floats
    expiry: Floats
    values: Floats

    @property
    def steps(self) -> Floats:
        """Every instant at which a value may change."""
        lapses = np.append(self.expiry[:-1] < self.times[1:], True)
        return np.concatenate([self.times, self.expiry[lapses]])


class Tracks:
    """A line's tracks, the most trusted first: live before imported, and then the first stored.

    A text signal's values are places in `words`, so that they can be sampled like any number.
    """

    def __init__(self, signals: Sequence[Signal], scans: Iterable[Scans], period: Period) -> None:
        self._signals = signals
        self._column = {signal.id: column for column, signal in enumerate(signals)}
        self.words: dict[str, int] = {}
        pieces: dict[tuple[int, str, bytes], list[Track]] = {}
        for run in sorted(scans, key=lambda run: (run.origin, run.origin != LIVE and run.times[0])):
            if piece := self._project(run, period):
                pieces.setdefault((run.origin, run.device, piece.columns.tobytes()), []).append(piece)
        self.all = [track for runs in pieces.values() for track in _joined(runs)]
        self.all += self._constants(period)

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

    def _project(self, run: Scans, period: Period) -> Track | None:
        shared = [(at, self._column[name]) for at, name in enumerate(run.layout.ids) if name in self._column]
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
        for place, (at, column) in enumerate(shared):
            signal, unit = self._signals[column], run.layout.units[at]
            if signal.form is Form.TEXT:
                values[:, place] = self._spoken(run, rows, at)
            elif unit is not signal.unit and unit != signal.unit:
                values[:, place] = unit.convert(values[:, place], signal.unit)
        return Track(origin=run.origin, columns=ours, times=times, expiry=expiry, values=values)

    def _spoken(self, run: Scans, rows: slice, column: int) -> Floats:
        texts = [self._word(mark.text) if mark.quality is Quality.GOOD else np.nan for mark in run.legend]
        codes, which = np.unique(run.values[rows, column], return_inverse=True)
        numbers = np.array([np.nan if np.isnan(code) else self._word(f"{code:.15g}") for code in codes])
        return np.where(np.isnan(numbers[which]), np.array(texts)[run.marks[rows, column]], numbers[which])

    def _word(self, text: str) -> float:
        return self.words.setdefault(text, len(self.words)) if text else np.nan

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
        table = np.tile(list(values.values()), (len(times), 1))
        return [Track(origin=LIVE, columns=np.array(list(values)), times=times, expiry=expiry, values=table)]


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
        )


def _covered(tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """The starts and ends of the stretches in which any of the tracks holds."""
    starts = np.concatenate([track.times for track in tracks])
    ends = np.concatenate([np.minimum(t.expiry, np.append(t.times[1:], np.inf)) for t in tracks])
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > reach[:-1]
    return starts[np.append(True, apart)], reach[np.append(apart, True)]
