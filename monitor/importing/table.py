"""The rows of a file that are data, each with its time, read by the file's layout."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from monitor.importing.formats.cells import SPREADSHEET_ERRORS, Cells, Chunk, Row, cell_of, filled
from monitor.importing.layout.layout import FileLayout
from monitor.importing.layout.time_columns import TimeColumns
from monitor.importing.meanings import says_void
from monitor.importing.names import name_key, quoted
from monitor.importing.numbers import is_figure
from monitor.importing.options import Answer, Question
from monitor.importing.stamps import Stamps, has_clock, is_time
from monitor.plant.errors import InputError
from monitor.plant.times import HOUR
from monitor.plant.units import Flags

_SUMMARY = re.compile(
    r"\W*(\w+ )?((sub)?total|sum|average|avg|mean|min|max|count|st(d|andard))", re.IGNORECASE
)
_SOURCE = re.compile(r"(tag|channel|sensor|signal|line)(name|id)?")
_OF_SOME_ROWS = re.compile(
    r"\d:\d\d|\d[-/.]\d|\b(rows?|samples?|lines?) #?\d|\b(all|above|below|these)\b", re.I
)
_OF_A_LEGEND = re.compile(r"=|exclud|omit|remov|marked|flagged|shown|: *0$", re.IGNORECASE)
_LONGEST_FOOTER = 50
_MOST_REMARKS = 1000


class FileTable:
    def __init__(self, cells: Cells, layout: FileLayout) -> None:
        self.cells, self.layout, self.name = cells, layout, cells.name
        self.remarks: list[Row] = []
        """The rows below the header that were not meant as data, each text once."""
        self._skipped, self._first_skipped = 0, ""
        self._untimed_last: int | None = None
        self._skip_bad_rows = layout.options.skip_bad_rows
        self._reader = layout.timing.reader()
        self._day_above, self._time_above = "", -np.inf
        self._footer: list[tuple[int, str]] = []
        self._header_again, self._other_label = -np.inf, np.inf
        """The latest such rows."""
        labels = (row for row in (*layout.heading.above, *layout.heading.below) if row not in layout.remarks)
        self._leads = {*map(self._lead, labels), *filter(_SOURCE.fullmatch, map(self._lead, layout.remarks))}
        """How the rows start that give the table a name or a unit."""

    def data(self) -> Iterator[tuple[Chunk, list[Stamps]]]:
        """The rows that have a time, with stamps for each of the layout's times."""
        layout, any_chosen = self.layout, False
        for row in layout.remarks:
            self._check_remark(row)
        for chunk in self.cells.chunks(layout.heading.end, len(layout.titles)):
            texts, stamps = zip(*(self._times(chunk, time) for time in layout.timing.columns), strict=True)
            layout.timing.zone.check(self.name, self._reader.offsets)
            timed = np.any([own.second >= own.first for own in stamps], axis=0)
            usable = timed & chunk.fits(len(layout.titles))
            for at in np.flatnonzero(~usable).tolist():
                self._leave_out(chunk.numbers[at], chunk.row(at), texts[0][at], stamps[0], at)
            if usable.any():
                self._check_footer(chunk.numbers[np.flatnonzero(usable)[-1]])
            if len(kept := np.flatnonzero(usable & self._chosen(chunk))):
                any_chosen = True
                yield chunk.only(kept.tolist()), [Stamps(own.first[kept], own.second[kept]) for own in stamps]
        if layout.where and not any_chosen:
            raise InputError(f"{self.name}: no row is as --where says; check its spelling")

    def notes(self, what: str) -> Iterator[str]:
        """Once it is read. `what` its rows are."""
        if self._skipped:
            yield f"Rows left out as no {what}: {self._skipped:,} (first: {self._first_skipped})."
        if self._skipped > 1 and self.remarks:
            yield f"Lines not used: {', '.join(repr(' '.join(filled(row))) for row in self.remarks)}."

    def warnings(self) -> Iterator[str]:
        """Once it is read."""
        yield from self.layout.warnings()
        if cut := sorted(self.cells.cut_off):
            yield (
                f"Rows that look cut off: {len(cut):,} (first: row {cut[0]}). Check the last value of each,"
                " or export the file again."
            )
        if self._untimed_last:
            yield f"Row {self._untimed_last} has numbers but no time, and was left out as a row of sums."

    def refuse_row(self, number: int, problem: str, *others: Answer) -> None:
        """Unless bad rows are to be left out."""
        if not self._skip_bad_rows:
            problem = f"{self.name}, row {number}: {problem}. Mend the row, or leave it out"
            raise Question(problem, "--skip-bad-rows", [""], *others)

    def _times(self, chunk: Chunk, time: TimeColumns) -> tuple[list[str], Stamps]:
        dates = time.dates(chunk)
        carries = bool(time.clock and self.layout.values) and len(self.layout.timing.columns) == 1
        carried = self._carry_down(dates, chunk.column(time.clock[0])) if carries else []
        texts = time.cells(chunk, dates)
        stamps = self._reader.read(texts)
        if time.fractions:
            seconds = time.seconds(chunk)
            stamps = Stamps(np.round(stamps.first + seconds, 3), np.round(stamps.second + seconds, 3))
        if carries:
            # The day above cannot be this row's if the clock has started again.
            above = np.fmax.accumulate(np.append(self._time_above, stamps.first))
            lost = [at for at in carried if stamps.first[at] < above[at] - HOUR]
            stamps.first[lost], self._time_above = np.nan, above[-1]
            for at in lost:
                texts[at] = chunk.row(at)[time.clock[0]]
        return texts, stamps

    def _carry_down(self, dates: list[str], clocks: Sequence[str]) -> list[int]:
        """A report may print the date only where it changes. Returns the rows that were given one."""
        carried = []
        for at, date in enumerate(dates):
            if date.strip():
                self._day_above = date
            elif clocks[at].strip()[:1].isdigit():
                dates[at] = self._day_above
                carried.append(at)
        return carried

    def _chosen(self, chunk: Chunk) -> Flags:
        chosen = np.ones(len(chunk.numbers), bool)
        for column, texts in self.layout.where.items():
            wanted = set(map(name_key, texts))
            cells = {cell for cell in chunk.distinct(column) if name_key(cell) in wanted}
            chosen &= [cell in cells for cell in chunk.column(column)]
        return chosen

    def _leave_out(self, number: int, row: Row, time: str, stamps: Stamps, at: int) -> None:
        """A row that has no time, or too many cells. It is refused if it was meant as data."""
        if not filled(row):
            return
        text = " ".join(filled(row))
        self._skipped += 1
        self._first_skipped = self._first_skipped or f"row {number}, {quoted(text)}"
        self.layout.timing.zone.check_remark(self.name, row, self._reader.offsets)
        heading = self.layout.heading
        if row in heading.below or row in heading.above or self._is_header(number, row):
            return
        if np.isnan(stamps.first[at]):
            self._check_remark(row)
        if not time[:1].isdigit() and len(self.remarks) < _MOST_REMARKS and row not in self.remarks:
            self.remarks.append(row)
        if self._skip_bad_rows or (len(row) == 1 and not re.search(r"\d[;,|\t]\s*-?\d", row[0])):
            return
        if stamps.second[at] < stamps.first[at]:
            raise Question(
                f"{self.name}, row {number}: {quoted(time)} does not exist in {self._reader.zone}, where"
                " daylight saving skips it. Name the zone of the file's clock",
                "--timezone",
                self.layout.timing.zone.alternatives,
                Answer("--skip-bad-rows"),
            )
        if not np.isnan(stamps.first[at]):
            cells = f"{len(row)} cells under a header of {len(self.layout.titles)}"
            self.refuse_row(number, f"{cells}, as when a value with a comma in it has no quotes")
        if self._meant_as_data(row, time := time.strip()):
            self._footer.append((number, time))
            labelled = time[:1].isalpha() and not has_clock(time)
            alone = not time and self._untimed_last != number - 1 and bool(self.layout.values)
            if not (labelled or alone) or len(self._footer) > _LONGEST_FOOTER:
                self._check_footer(number + 1)
            self._untimed_last = number if alone else self._untimed_last

    def _check_remark(self, row: Row) -> None:
        """Ask about a line that calls some rows void. Which rows it means is for a person to say."""
        text = " ".join(filled(row))
        if self.layout.options.ignore_remarks or any(map(is_figure, row)) or not says_void(text):
            return
        if _OF_SOME_ROWS.search(text) and not _OF_A_LEGEND.search(text):
            raise Question(
                f"{self.name}: it says {quoted(text)}. Empty the values that it means; the rest are then"
                " taken as they stand",
                "--ignore-remarks",
            )

    def _check_footer(self, last_data: int) -> None:
        """Rows with numbers and no time may end the file, but not stand above its data."""
        if self._footer and self._footer[0][0] < last_data:
            number, time = self._footer[0]
            example = self.layout.timing.example
            example = quoted(example if is_time(example) else "2026-05-12 06:00")
            problem = f"{quoted(time)} is not a time like {example}" if time else "it has no time"
            self.refuse_row(number, problem)

    def _is_header(self, number: int, row: Row) -> bool:
        """Exports that were joined end to end repeat it, with the same names and units around it."""
        titles = self.layout.titles
        keys, own = (list(filter(None, map(name_key, cells))) for cells in (row, titles))
        if keys == own:
            self._header_again = number
        elif self._lead(row) in self._leads:
            self._other_label = number
        time = name_key(titles[self.layout.timing.columns[0].date[0]])
        relabelled = abs(self._header_again - self._other_label) < self.layout.heading.end
        if relabelled or (keys != own and time in keys and len(keys) > 2):
            raise InputError(f"{self.name}, row {number}: a second table starts; give each a file of its own")
        return keys == own

    def _meant_as_data(self, row: Row, time: str) -> bool:
        """As against a sum, a remark or one of WinCC's service rows."""
        layout = self.layout
        others = filled(cell for place, cell in enumerate(row) if place not in layout.timing.places)
        first = filled(row)[0]
        label = time or ("" if layout.tag is not None and first == cell_of(row, layout.tag) else first)
        if _SUMMARY.match(label) or "$RT_" in "".join(others):
            return False
        if first.startswith("#") and not time.startswith(SPREADSHEET_ERRORS):
            return False
        if time[:1].isdigit():
            return bool(others) or len(row) == 1
        return any(is_figure(cell.split()[0]) for cell in others)

    def _lead(self, row: Row) -> str:
        """What a row starts with, over or before the time."""
        start = next(iter(filled(row[: min(self.layout.timing.places) + 1])), "")
        return name_key(start.replace("=", ":").partition(":")[0])
