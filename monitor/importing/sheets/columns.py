"""What the columns of a lab or calibration sheet hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from monitor.changes.entry_kind import Draft
from monitor.changes.kinds.results import draft_calibration, draft_gauge, draft_loi, draft_solids
from monitor.importing.columns import ColumnMatcher
from monitor.importing.formats.cells import RowChunk
from monitor.importing.meanings import says_no, says_yes
from monitor.importing.names import bare_key, name_key, names_line, quoted, some_of, split_unit, words_of
from monitor.importing.numbers import is_figure
from monitor.importing.options import Answer, Question, SheetKind
from monitor.importing.sheet import Sheet, SheetRow
from monitor.importing.sheets.screen import RowScreen
from monitor.importing.unit_words import is_plain_unit, set_apart
from monitor.importing.unused import UnusedColumns
from monitor.parsing import inputs
from monitor.plant.errors import InputError
from monitor.plant.ledger import verdicts
from monitor.plant.ledger.entries import Calibration
from monitor.plant.site import Plant
from monitor.plant.times import Period, iso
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
_DESCRIBES = re.compile(r"descri|name|location|type|model|service|range|procedure")
"""Titles under which `low flow` names an instrument, and is no finding."""
_NO_RESULT = re.compile(r"|-+|#?n/?a|pending", re.IGNORECASE)


@dataclass(frozen=True)
class _Figure:
    """A column of results. Its header may name the line, as in `L2 LOI`."""

    column: int
    kind: SheetKind | None
    """None if each row names its test."""
    line: str = ""


class SheetColumns:
    """Which column gives which field of an entry."""

    def __init__(self, sheet: Sheet, plant: Plant, matcher: ColumnMatcher) -> None:
        self._sheet, self._plant, self._options, self._matcher = sheet, plant, sheet.layout.options, matcher
        self._fields = {
            field: at for field, names in _FIELDS.items() if (at := sheet.find(names)) is not None
        }
        named = [figure for figure in self._named_figures() if self._options.kind in (None, figure.kind)]
        self._figures = named or self._unnamed_figures(self._options.kind)
        figures = [figure.column for figure in self._figures]
        if len({(figure.kind, figure.line) for figure in self._figures}) < len(figures):
            problem = f"{sheet.name}: two columns hold the same kind of result"
            raise Question(problem, "--ignore-column", map(sheet.title, figures))
        if figures:
            self._fields.pop("outcome", None)
            self._fields.pop("result", None)
        of_loi = any(figure.kind in (None, SheetKind.LOI) for figure in self._figures)
        for column in sorted(sheet.keys.keys() - {*self._fields.values(), *figures}):
            cells = sheet.distinct(column)  # the line may stand under Location or Sample Point
            if cells and all(names_line(cell) or cell in plant.lines for cell in cells):
                self._fields.setdefault("line", column)
            elif of_loi and "product" not in self._fields and cells and {*cells} <= plant.products.keys():
                problem = f"{sheet.name}: {quoted(sheet.title(column))} names products. Head it Product"
                raise Question(problem, "--ignore-column", [sheet.title(column)])
        sheet.settle_numbers(figures)
        used = {*self._fields.values(), *figures}
        self._screen = RowScreen(sheet, used, figures, self._fields.get("result"))
        self._open = sorted(sheet.keys.keys() - used)
        used.update(self._screen.columns, sheet.layout.timing.places)
        self.unused = [title for column, title in enumerate(sheet.titles) if title and column not in used]

    def in_words(self) -> Iterator[str]:
        yield from self._sheet.layout.in_words()
        roles = [
            *((figure.kind or "results", figure.column) for figure in self._figures),
            *self._fields.items(),
        ]
        yield ", ".join(f"{role} in {quoted(self._sheet.title(column))}" for role, column in roles)
        if self._screen.columns:
            yield f"whether a row counts in {some_of(map(self._sheet.title, self._screen.columns))}"

    def text(self, row: SheetRow, field: str) -> str:
        return row.text(self._fields.get(field))

    def why_not(self, row: SheetRow) -> str | None:
        """Why a row is no entry."""
        if self._figures and all(_NO_RESULT.fullmatch(row.text(figure.column)) for figure in self._figures):
            return ""
        if any(self._kind(row, figure) is None for figure in self._figures):
            return f"the test is {quoted(self.text(row, 'test'))}"
        return self._screen.why_not(row)

    def check_codes(self, rows: Sequence[SheetRow]) -> None:
        """Ask about an unused column that may judge the rows that count. A result that fails is true."""
        sheet = self._sheet
        columns = (c for c in self._open if not re.search("result|outcome|verdict|pass", sheet.keys[c]))
        unused = UnusedColumns(sheet.layout, set(columns) - {*self._screen.columns})
        for row, figure in product(rows, self._figures):
            if not _NO_RESULT.fullmatch(row.text(figure.column)):
                alike = (figure, *(self.text(row, field) for field in ("line", "product", "test", "signal")))
                number, _ = sheet.figure(row, figure.column)
                unused.see(RowChunk([row.number], [row.cells]), alike, np.array([[number]]))
        unused.check()

    def drafts(self, record: Record, row: SheetRow) -> Iterator[Draft]:
        plant = self._plant
        at, line = iso(row.at, plant.site.zone), self._line(row)
        if not self._figures:
            yield self._calibration(record, row, line, at)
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

    def _kind(self, row: SheetRow, figure: _Figure) -> SheetKind | None:
        kind = figure.kind or _test_named(self.text(row, "test"))
        return kind if self._options.kind in (None, kind) else None

    def _line(self, row: SheetRow) -> str:
        if not (text := self.text(row, "line")):
            return self._options.line
        return self._matcher.line_named(self._sheet.titles[self._fields["line"]], text) or text

    def _value(self, row: SheetRow, figure: _Figure) -> str:
        sheet, title = self._sheet, self._sheet.titles[figure.column]
        number, unit = sheet.figure(row, figure.column)
        of_test = filter(sheet.labels.may_be_unit, set_apart(self.text(row, "test")))
        headed = (
            split_unit(title)[1],
            sheet.labels.unit(figure.column),
            *of_test,
            *sheet.labels.listed(title),
        )
        in_title = "%" if name_key(title).endswith(("pct", "percent")) else ""
        if unit := next(
            filter(None, (unit, self.text(row, "unit"), *headed, self._options.unit, in_title)), ""
        ):
            return f"{number * 100:.12g} %" if unit == "fraction" else f"{number:.15g} {unit}"
        doubt = f"{sheet.name}, row {row.number}: {number:g} may be"
        for column in self._open:
            text, of_another = row.text(column), column - 1 in self._open and is_figure(row.text(column - 1))
            if text == "fraction" or (text[1:] and is_plain_unit(text) and not of_another):
                problem = f"{doubt} in {text}, as {quoted(sheet.title(column))} says. If so, head that Unit"
                raise Question(problem, "--unit", [text], Answer("--ignore-column", sheet.title(column)))
        if figure.kind is not SheetKind.GAUGE and 0 < number < 1:
            raise Question(f"{doubt} a percentage or a fraction", "--unit", ("%", "fraction"))
        return f"{number:.15g}"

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
            titled = [c for c in tests if _TEST.fullmatch(sheet.keys[c]) or sheet.keys[c] == "name"]
            test = max(titled or tests, key=lambda c: len(sheet.distinct(c)))
            self._fields = {field: at for field, at in fields.items() if at not in (test, column)}
            self._fields["test"] = test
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
        titles = some_of(filter(None, self._sheet.titles), 20)
        return InputError(f"{self._sheet.name}: {problem}. Its columns are {titles}")

    def _calibration(self, record: Record, row: SheetRow, line: str, at: str) -> Draft:
        signal, result = self._signal(row), self.text(row, "result")
        apart = self._fields.get("outcome") != self._fields.get("result")
        outcome = self.text(row, "outcome") if apart else ""
        if recorded := _as_recorded(record, line, row.at, signal, result, outcome):
            return Draft(recorded)
        given = outcome or ("pass" if _WORK_DONE.fullmatch(result) else "")
        draft = draft_calibration(record, line=line, at=at, signal=signal, result=result, outcome=given)
        if outcome or verdicts.passed(given or result) is False:
            return draft
        doubts = [
            f"it reads as a pass, but {quoted(self._sheet.title(column))} says"
            f" {quoted(row.text(column))}; an Outcome column would settle it"
            for column in self._open
            if self._may_have_failed(row, column)
        ]
        return replace(draft, doubts=[*draft.doubts, *doubts[:1]])

    def _may_have_failed(self, row: SheetRow, column: int) -> bool:
        """Where no result says how it ended, any verdict or measurement may."""
        text, title = row.text(column), words_of(self._sheet.titles[column])
        of_failure = verdicts.casts_doubt(title) or title.startswith("out of")
        if says_yes(text) and of_failure:
            return True
        if self.text(row, "result") or self.text(row, "outcome"):
            return verdicts.casts_doubt(text)
        # An X is a tick where it is the only mark, and a cross beside another.
        crossed = name_key(text) == "x" and len(set(map(str.casefold, self._sheet.distinct(column)))) > 1
        denied = (says_no(text) or crossed or name_key(text) in ("f", "ng", "out")) and not of_failure
        if text.isdecimal() and not denied:  # a count is no measurement, unless a like one stands beside it
            others = (row.text(other) for other in self._sheet.keys if other != column)
            return any(
                other.isdecimal() and 0.75 * float(text) < float(other) < float(text) / 0.75
                for other in others
            )
        remark = len(text.split()) > 1 and not _DESCRIBES.search(title)
        return (
            denied
            or is_figure(text)
            or verdicts.casts_doubt(text)
            or (remark and verdicts.tells_of_trouble(text))
        )


def _test_named(cell: str) -> SheetKind | None:
    key = bare_key(cell.partition(",")[0].replace("%", ""))
    return next((kind for kind, pattern in _FIGURES.items() if pattern.fullmatch(key)), None)


def _as_recorded(
    record: Record, line: str, at: float, signal: str, result: str, outcome: str
) -> list[Calibration]:
    """The calibrations that this row gave when the sheet was imported before. They keep their outcome."""
    found = inputs.line_named(record.plant, line, signal)
    named = {inputs.in_line(found, text).casefold() for text in signal.split(",")}
    first = (e.fact for e in record.all_revisions(Calibration, found.name, Period.at(at)) if e.revision == 1)
    same = [
        one
        for one in first
        if (one.at, one.result) == (at, result)
        and (not outcome or verdicts.passed(outcome) == one.passed)
        and named & {one.signal.local.casefold(), one.signal.part.casefold()}
    ]
    met = {name.casefold() for one in same for name in (one.signal.local, one.signal.part)}
    return same if named <= met else []
