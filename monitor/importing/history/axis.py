"""The time axis that a file's rows make: their order, and whether their dates can be believed.

A clock that runs on from one row to the next while the date does not is the mark of a wrong date. So each
long step between neighbours is kept, and asked at the end whether a lost day, a lost PM, or a day and a month
the other way round would make it an ordinary step.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import permutations

import numpy as np

from monitor.importing.history.spool import Rows
from monitor.importing.layout.layout import FileLayout
from monitor.importing.options import FarDates, Midnight
from monitor.importing.trials import DateQuestion
from monitor.plant.errors import InputError
from monitor.plant.times import DAY, HOUR, Period, local
from monitor.plant.units import Flags, Floats

LEAP = 27 * DAY
"""The least by which a wrong month moves a row."""
_LONGEST_STEP = 6 * HOUR
"""Between two rows that are taken to follow each other."""
_LEAST_JUMP = 11 * HOUR
_MOST_JUMPS = 100_000
_YEAR = 365 * DAY
_LONGEST_SILENCE = 5 * _YEAR
"""Past it a year was mistyped, and every shift in between would be logged as missing."""
_FAR, _BRIEF, _FEW = 60 * DAY, 7 * DAY, 0.25
"""Of the rows of a clock that was reset: their least distance, and their greatest length and share."""


class TimeAxis:
    def __init__(self, layout: FileLayout) -> None:
        self.guessed = 0
        """Rows of a repeated autumn hour that the file runs through only once."""
        self.unplaced = 0
        """Rows of a repeated hour that are in no order."""
        self._file, self._timing, self._options = layout.heading.file, layout.timing, layout.options
        self._jumps: list[list[float]] = []
        """The row's number, the time of the row above it in its series, and its own."""
        self._waiting: list[tuple[Rows, Floats]] = []
        self._rises = self._falls = 0
        self._turns: set[float] = set()
        self._last: Floats = np.empty(0)
        self._earliest, self._latest = np.inf, -np.inf
        self._ends: Floats = np.empty((0, 3))
        """The series, time and number of each series' last row."""

    @property
    def newest_first(self) -> bool:
        return self._falls > self._rises

    def certain(self, rows: Rows, second: Floats) -> Rows:
        """The rows whose time has one meaning. The others wait until the whole file is read."""
        if (twice := second > rows.times).any():
            self._waiting.append((rows[twice], second[twice]))
            rows = rows[~twice]
        if len(rows):
            self._watch(rows)
        return rows

    def settled(self) -> Iterator[Rows]:
        if not self._waiting:
            return
        waiting = [(rows.times, rows.series, second) for rows, second in self._waiting]
        way = slice(None, None, -1 if self.newest_first else 1)
        first, series, second = (np.concatenate(parts)[way] for parts in zip(*waiting, strict=True))
        times, autumns = np.full(len(first), np.nan), np.round((first - first[0]) / (365 * DAY))
        for autumn in np.unique(autumns):
            among = autumns == autumn
            # In a file sorted by time, the tags that change often place those that seldom do.
            together = len(self._turns) < 2 and (np.diff(first[among]) < 0).sum() == 1
            for chosen in (
                [among] if together else (among & (series == one) for one in np.unique(series[among]))
            ):
                if (later := self._later(first[chosen])) is not None:
                    times[chosen] = np.where(later, second[chosen], first[chosen])
        self.unplaced = int(np.isnan(times).sum())
        cuts = np.cumsum([len(rows) for rows, _ in self._waiting])
        for (rows, _), placed in zip(self._waiting, np.split(times[way], cuts), strict=False):
            yield replace(rows, times=placed)[~np.isnan(placed)]
        self._waiting.clear()

    def check_leaps(self) -> None:
        """Object to a date that leaps to one that has the next day's numbers."""
        if self._options.far_dates is FarDates.KEEP or self._against > _FEW * (self._rises + self._falls):
            return
        for said, step, before, after in self._steps():
            # Monthly rows are real, but none that go back or come once a year.
            runs_on = step % DAY <= _LONGEST_STEP and after.time() < before.time()
            odd = abs(step) >= LEAP and (runs_on or not 0 < step < _YEAR - DAY)
            if odd and {day + timedelta(1) for day in _rearranged(before)} & {*_rearranged(after)}:
                problem = (
                    f"{said}, as when the parts of a date are mixed up, perhaps by a spreadsheet. Export the"
                    " dates like 2026-05-12 (--far-dates keep says that they are right)"
                )
                raise DateQuestion(problem, "--date-order", self._timing.other_orders)

    def check_days(self, *, repeats: bool) -> None:
        """Object to a day, or half of one, that is lost in a file that is otherwise in order.

        Where it `repeats` rows, two exports may overlap, and only a lone row counts.
        """
        steps, problems = list(self._steps()), []
        lone = {before for *_, before, _ in steps} & {after for *_, after in steps}
        for said, step, before, after in steps:
            vouched = self._options.midnight is Midnight.STARTS_DAY and after.hour < 4
            if vouched or (repeats and not lone & {before, after}):
                continue
            if 0 < step + DAY <= 4 * HOUR:
                problems.append(f"{said}: a date is a day out, as a production day's is after midnight")
            elif after.hour == 1 and -DAY / 2 < step < 0:
                problems.append(f"{said}: the clock has no AM or PM")
        if problems and self._against <= 2 * len(problems):
            problem = f"{problems[0]}. Mend the times or, if they are right, sort the rows"
            raise DateQuestion(problem, "--midnight", [Midnight.ENDS_DAY])

    def believed(self, span: Period, cells: Mapping[int, int]) -> Period:
        """The span, without a few far rows if they are to go. `cells` are counted by the hour."""
        hours, answer = np.array(sorted(cells)), self._options.far_dates
        gaps, few = np.diff(hours) * HOUR, _FEW * sum(cells.values())
        least = LEAP if self._against else _FAR  # a plant may stand for a month, but time does not go back
        far = max(least, self._options.hold or 0, 50 * np.quantile([HOUR, *gaps], 0.5, method="lower"))
        stretches = np.split(hours, np.flatnonzero(gaps > far) + 1)
        body = [s for s in stretches if np.ptp(s) * HOUR > _BRIEF or sum(map(cells.__getitem__, s)) > few]
        if body and answer is not FarDates.KEEP:
            hours = hours[(hours >= body[0][0]) & (hours <= body[-1][-1])]
        kept = Period(max(span.start, hours[0] * HOUR), min(span.end, (hours[-1] + 1) * HOUR))
        if kept != span and answer is None:
            stray = span.start if span.start < kept.start else span.end
            first, last, other = (self._written(time).date() for time in (kept.start, kept.end, stray))
            problem = (
                f"{self._file}: its rows run from {first} to {last}, but a few are of {other}, as when a"
                " clock was reset. Mend the year, or leave them out"
            )
            plausible = span.seconds - kept.seconds < _YEAR
            raise DateQuestion(problem, "--far-dates", FarDates if plausible else [FarDates.SKIP])
        for at in np.flatnonzero(np.diff(hours) * HOUR > _LONGEST_SILENCE):
            between = " and ".join(str(self._written(hour * HOUR).date()) for hour in hours[at : at + 2])
            raise InputError(f"{self._file}: no row between {between}; mend the year, or split the file")
        return kept

    @property
    def _against(self) -> int:
        """The steps that go against the file's order."""
        return min(self._rises, self._falls)

    def _steps(self) -> Iterator[tuple[str, float, datetime, datetime]]:
        """Each long step in words, its seconds by the clock, and its two times as they were logged."""
        for number, *times in self._jumps:
            before, after = map(self._written, times[::-1] if self.newest_first else times)
            said = f"{self._file}, row {number:.0f}: {before} is followed by {after}"
            yield said, (after - before).total_seconds(), before, after

    def _written(self, instant: float) -> datetime:
        """A time as the file has it."""
        return local(float(instant) + self._timing.interval, self._timing.zone.zone).replace(tzinfo=None)

    def _later(self, times: Floats) -> Flags | None:
        steps, places = np.diff(times), np.arange(len(times))
        back = np.flatnonzero(steps < 0)
        if len(back):
            return places > back[0] if len(back) == 1 else None
        if len(times) % 2 == 0 and not steps[0::2].any() and steps[1::2].all():
            return np.asarray(places % 2 == 1)  # hourly rows, or rows sorted by their local time
        starts_here = self._earliest > times[0] and self._latest > times[-1]
        if not starts_here and self._latest > times[-1]:
            self.guessed += len(times)
        return np.full(len(times), starts_here)

    def _watch(self, rows: Rows) -> None:
        times = rows.times
        self._turns.update(np.unique(np.sign(np.diff(np.append(self._last, times)))).tolist())
        self._turns.discard(0)
        self._last = times[-1:]
        self._earliest, self._latest = min(self._earliest, times.min()), max(self._latest, times.max())
        table = np.concatenate([self._ends, np.column_stack([rows.series, times, rows.numbers])])
        series, times, numbers = (table := table[np.argsort(table[:, 0], kind="stable")]).T
        steps = np.diff(times) * (np.diff(series) == 0)
        self._rises += int((steps > 0).sum())
        self._falls += int((steps < 0).sum())
        long = np.flatnonzero((abs(steps) >= _LEAST_JUMP) & (steps != DAY))[: _MOST_JUMPS - len(self._jumps)]
        self._jumps += np.column_stack([numbers[long + 1], times[long], times[long + 1]]).tolist()
        self._ends = table[np.diff(series, append=-1) != 0]


def _rearranged(time: datetime) -> Iterator[date]:
    """Each date that the same three numbers make."""
    for year, month, day in permutations((time.year % 100, time.month, time.day)):
        with suppress(ValueError):
            yield date(2000 + year, month, day)
