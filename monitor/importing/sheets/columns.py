"""What the columns of a lab or calibration sheet mean, and so which entries each row makes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from monitor.changes.entry_kind import Draft
from monitor.changes.kinds.results import draft_calibration, draft_gauge, draft_loi, draft_solids
from monitor.importing.columns import ColumnMatcher
from monitor.importing.names import bare_key, name_key, names_line, quoted, some_of, split_unit
from monitor.importing.options import FileOptions, SheetKind
from monitor.importing.questions import Answer, Question
from monitor.importing.sheet import Sheet, SheetRow
from monitor.importing.sheets.rows import RowScreen
from monitor.importing.unit_words import set_apart
from monitor.plant.errors import InputError
from monitor.plant.site import Plant
from monitor.plant.times import iso
from monitor.record.record import Record

_FIELDS = {
    "line": ("line", "linename", "lineid", "productionline"),
    "product": ("product", "productname", "productcode", "grade"),
    "control": ("control", "controldevice", "device", "esp"),
    "signal": ("signal", "monitor", "instrument", "tag", "tagname", "sensor", "gauge", "parameter"),
    "result": ("result", "outcome", "passfail", "status"),
    "outcome": ("passfail", "outcome", "verdict"),
    "value": ("value", "reading", "resultvalue", "reportedvalue", "finalresult", "numericresult"),
    "by": ("by", "technician", "tech", "analyst", "operator", "testedby", "calibratedby", "initials"),
    "unit": ("unit", "units", "uom", "resultunit", "resultunits", "reportedunits", "unitofmeasure"),
}
_FIGURES = {
    SheetKind.LOI: re.compile(r"(?:lab|measured)?(?:loi|lossonignition)(?:pct|percent|result|value)?"),
    SheetKind.SOLIDS: re.compile(r"(?:esp)?(?:water)?(?:total)?solids(?:pct|percent|result|value)?"),
}
_TEST = re.compile(
    r"(component|analyte|analysis|test|parameter|determinand|determination|property|constituent|method|characteristic|measurement|assay)(name|code|type)?"
)
_WORK_DONE = re.compile(r"closed?|comp|finished|performed|approved|verified", re.IGNORECASE)
"""The states of a work order that ended as planned."""
_NO_RESULT = re.compile(r"|-+|#?n/?a|pending", re.IGNORECASE)


@dataclass(frozen=True)
class _Figure:
    """A column of results. Its header may name the line, as in `L2 LOI`."""

    column: int
    kind: SheetKind | None
    """None if each row names its test."""
    line: str = ""


class SheetColumns:
    def __init__(self, sheet: Sheet, plant: Plant, options: FileOptions, matcher: ColumnMatcher) -> None:
        self._sheet, self._plant, self._options, self._matcher = sheet, plant, options, matcher
        found = {field: sheet.find(names) for field, names in _FIELDS.items()}
        self._fields = {field: at for field, at in found.items() if at is not None}
        self._figures = [figure for figure in self._named_figures() if options.kind in (None, figure.kind)]
        if not self._figures:
            self._figures = self._unnamed_figures(options.kind)
        if len({(figure.kind, figure.line) for figure in self._figures}) < len(self._figures):
            titles = [sheet.titles[figure.column] for figure in self._figures]
            raise Question(
                f"{sheet.name}: two columns hold the same kind of result", "--ignore-column", titles
            )
        if self._figures:
            self._fields.pop("outcome", None)
            self._fields.pop("result", None)
        self._find_line_column()
        sheet.settle_numbers([figure.column for figure in self._figures])
        self._screen = RowScreen(
            sheet, options, self._used, None if self._figures else self._fields.get("result", -1)
        )

    @property
    def unused(self) -> list[str]:
        used = self._used | self._screen.columns | self._sheet.layout.timing.places
        return [title for column, title in enumerate(self._sheet.titles) if title and column not in used]

    def in_words(self) -> Iterator[str]:
        titles = self._sheet.titles
        yield from self._sheet.layout.in_words()
        results = [
            f"{figure.kind or 'results'} in {quoted(titles[figure.column])}" for figure in self._figures
        ]
        yield ", ".join(
            [*results, *(f"{field} in {quoted(titles[at])}" for field, at in self._fields.items())]
        )
        if screened := sorted(self._screen.columns):
            yield f"whether a row counts in {some_of(titles[column] for column in screened)}"

    def text(self, row: SheetRow, field: str) -> str:
        return row.text(self._fields.get(field))

    def why_not(self, row: SheetRow) -> str | None:
        """Why a row is no entry."""
        if self._figures and all(_NO_RESULT.fullmatch(row.text(figure.column)) for figure in self._figures):
            return ""
        if any(self._kind(row, figure) is None for figure in self._figures):
            return f"the test is {quoted(self.text(row, 'test'))}"
        return self._screen.why_not(row)

    def drafts(self, record: Record, row: SheetRow) -> Iterator[Draft]:
        plant = self._plant
        at, line = iso(row.at, plant.site.zone), self._line(row)
        if not self._figures:
            signal, result = self._signal(row), self.text(row, "result")
            apart = self._fields.get("outcome") != self._fields.get("result")
            outcome = self.text(row, "outcome") if apart else ""
            if not outcome and _WORK_DONE.fullmatch(result):
                outcome = "pass"
            said = {"result": result, "outcome": outcome}
            yield draft_calibration(record, line=line, at=at, signal=signal, **said)
        for figure in self._figures:
            if _NO_RESULT.fullmatch(row.text(figure.column)):
                continue
            typed = {"line": figure.line or line, "at": at, "value": self._value(row, figure)}
            if (kind := self._kind(row, figure)) is SheetKind.LOI:
                yield draft_loi(record, product=self.text(row, "product"), **typed)
            elif kind is SheetKind.SOLIDS:
                yield draft_solids(record, control=self.text(row, "control"), **typed)
            else:
                yield draft_gauge(record, signal=self._signal(row), **typed)

    @property
    def _used(self) -> set[int]:
        return {*self._fields.values(), *(figure.column for figure in self._figures)}

    def _kind(self, row: SheetRow, figure: _Figure) -> SheetKind | None:
        kind = figure.kind or _test_named(self.text(row, "test"))
        return kind if self._options.kind in (None, kind) else None

    def _line(self, row: SheetRow) -> str:
        if not (text := self.text(row, "line")):
            return self._options.line
        return self._matcher.line_named(self._sheet.titles[self._fields["line"]], text) or text

    def _find_line_column(self) -> None:
        """Under another title, such as Location or Sample Point."""
        sheet = self._sheet
        for column in () if "line" in self._fields else sorted(sheet.keys.keys() - self._used):
            cells = sheet.distinct(column)
            if cells and all(names_line(cell) or cell in self._plant.lines for cell in cells):
                self._fields.setdefault("line", column)

    def _value(self, row: SheetRow, figure: _Figure) -> str:
        number, unit = self._sheet.figure(row, figure.column)
        unit = unit or self.text(row, "unit") or self._headed_unit(row, figure.column) or self._options.unit
        if not unit:
            unit = "%" if self._sheet.keys[figure.column].endswith(("pct", "percent")) else ""
        if not unit and figure.kind is not SheetKind.GAUGE and 0 < number < 1:
            problem = f"{self._sheet.name}, row {row.number}: {number:g} may be a percentage or a fraction"
            raise Question(problem, "--unit", ("%", "fraction"))
        return f"{number * 100:.12g} %" if unit == "fraction" else f"{number:.15g} {unit}"

    def _headed_unit(self, row: SheetRow, column: int) -> str:
        labels = self._sheet.labels
        of_test = filter(labels.may_be_unit, set_apart(self.text(row, "test")))
        return split_unit(self._sheet.titles[column])[1] or labels.unit(column) or next(of_test, "")

    def _signal(self, row: SheetRow) -> str:
        """A sheet may know an instrument by the historian's tag."""
        text = self.text(row, "signal")
        signals = self._matcher.signals(text)
        return signals[0].id if len(signals) == 1 else text

    def _named_figures(self) -> Iterator[_Figure]:
        lines = {name_key(line): line for line in ("", *self._plant.lines)}
        for column, title in self._sheet.keys.items():
            for kind, pattern in _FIGURES.items():
                if (found := pattern.search(title)) and (rest := title.replace(found[0], "")) in lines:
                    yield _Figure(column, kind, lines[rest])

    def _unnamed_figures(self, kind: SheetKind | None) -> list[_Figure]:
        sheet, fields = self._sheet, self._fields
        column = fields.get("value", fields.get("result"))
        tests = [c for c in sheet.keys if any(map(_test_named, sheet.distinct(c)))]
        if tests and column is not None and kind in (None, *_FIGURES):
            # A row for each test. Where a group and its parts are both named, the parts say most.
            test = max(
                tests,
                key=lambda c: (
                    bool(_TEST.fullmatch(sheet.keys[c]) or sheet.keys[c] == "name"),
                    len(sheet.distinct(c)),
                ),
            )
            self._fields = {field: at for field, at in fields.items() if at not in (test, column)} | {
                "test": test
            }
            return [_Figure(column, None)]
        if kind is None and "signal" in fields and ("result" in fields or "value" not in fields):
            kind = SheetKind.CALIBRATION
        if kind is None and column is not None:
            raise Question(f"{sheet.name}: no title says what the sheet holds", "--kind", SheetKind)
        if kind in (SheetKind.CALIBRATION, SheetKind.GAUGE) and "signal" not in fields:
            raise self._refusal("no column names the instrument; head it Signal")
        if kind is SheetKind.CALIBRATION:
            return []
        if column is None:
            raise self._refusal("no column holds the figures; head it LOI, Solids or Value")
        if kind is not SheetKind.GAUGE:
            self._check_one_test()
        fields.pop("value", None)
        return [_Figure(column, kind)]

    def _check_one_test(self) -> None:
        sheet = self._sheet
        for column, key in sheet.keys.items():
            names = sheet.distinct(column)
            numbered = all(any(map(str.isdigit, name)) for name in names) and len(names) == len(sheet.rows)
            if _TEST.fullmatch(key) and len(names) > 1 and not numbered and column not in sheet.layout.where:
                title = sheet.titles[column]
                raise Question(
                    f"{sheet.name}: {quoted(title)} names several tests ({some_of(names)}). Choose one",
                    "--where",
                    (f"{title}={name}" for name in names),
                    Answer("--ignore-column", title),
                )

    def _refusal(self, problem: str) -> InputError:
        return InputError(
            f"{self._sheet.name}: {problem}. Its columns are {some_of(filter(None, self._sheet.titles), 20)}"
        )


def _test_named(cell: str) -> SheetKind | None:
    key = bare_key(cell.partition(",")[0].replace("%", ""))
    return next((kind for kind, pattern in _FIGURES.items() if pattern.fullmatch(key)), None)
