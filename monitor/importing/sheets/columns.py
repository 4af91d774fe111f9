"""What the columns of a lab or calibration sheet hold, and which of its rows are entries."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product

import numpy as np

from monitor.changes.entry_kind import Draft
from monitor.changes.kinds.results import draft_calibration, draft_gauge, draft_loi, draft_solids
from monitor.importing.columns import ColumnMatcher
from monitor.importing.formats.cells import RowChunk
from monitor.importing.layout.quality import NO, YES, marked_untrue, says_untrue
from monitor.importing.names import bare_key, name_key, names_line, quoted, some_of, split_unit, words_of
from monitor.importing.numbers import is_figure
from monitor.importing.options import Answer, FileOptions, Question, SheetKind
from monitor.importing.sheet import Sheet, SheetRow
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
        figures = [figure.column for figure in self._figures]
        sheet.settle_numbers(figures)
        self._screen = RowScreen(sheet, self._used, figures, self._fields.get("result"))
        self._open = sorted(sheet.keys.keys() - self._used)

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

    def check_codes(self, rows: Sequence[SheetRow]) -> None:
        """Ask about a code in an unused column that goes with odd results, among the rows that count."""
        sheet = self._sheet
        unused = UnusedColumns(sheet.layout, [c for c in self._open if c not in self._screen.columns])
        for row, figure in product(rows, self._figures):
            if not _NO_RESULT.fullmatch(row.text(figure.column)):
                alike = (figure, *(self.text(row, field) for field in ("line", "product", "test", "signal")))
                unused.see(
                    RowChunk([row.number], [row.cells]),
                    alike,
                    np.array([sheet.figure(row, figure.column)[:1]]),
                )
        unused.check((), words=False)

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
        if "line" not in self._fields:
            for column in sorted(sheet.keys.keys() - self._used):
                cells = sheet.distinct(column)
                if cells and all(names_line(cell) or cell in self._plant.lines for cell in cells):
                    self._fields.setdefault("line", column)

    def _value(self, row: SheetRow, figure: _Figure) -> str:
        number, unit = self._sheet.figure(row, figure.column)
        unit = unit or self.text(row, "unit") or self._headed_unit(row, figure.column) or self._options.unit
        if not unit:
            unit = "%" if self._sheet.keys[figure.column].endswith(("pct", "percent")) else ""
        where = f"{self._sheet.name}, row {row.number}: {number:g} may be"
        for column in () if unit else self._open:
            text = row.text(column)
            of_another = column - 1 in self._open and is_figure(row.text(column - 1))
            if text == "fraction" or (text[1:] and is_plain_unit(text) and not of_another):
                title = self._sheet.title(column)
                problem = f"{where} in {text}, as {quoted(title)} says. If so, head that column Unit"
                raise Question(problem, "--unit", [text], Answer("--ignore-column", title))
        if not unit and figure.kind is not SheetKind.GAUGE and 0 < number < 1:
            raise Question(f"{where} a percentage or a fraction", "--unit", ("%", "fraction"))
        return f"{number * 100:.12g} %" if unit == "fraction" else f"{number:.15g} {unit}"

    def _headed_unit(self, row: SheetRow, column: int) -> str:
        labels = self._sheet.labels
        of_test = filter(labels.may_be_unit, set_apart(self.text(row, "test")))
        title = self._sheet.titles[column]
        return split_unit(title)[1] or labels.unit(column) or next(chain(of_test, labels.listed(title)), "")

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
        if name_key(text) in YES and verdicts.casts_doubt(title):
            return True
        if self.text(row, "result") or self.text(row, "outcome"):
            return verdicts.casts_doubt(text)
        denied = name_key(text) in (*NO, "f", "ng", "out") and not verdicts.casts_doubt(title)
        # A count is no measurement, unless a reading like it stands beside it.
        wholes = [int(row.text(c)) for c in self._sheet.keys if c != column and row.text(c).isdecimal()]
        measured = is_figure(text) and (
            not text.isdecimal() or any(abs(int(text) - n) < n / 3 for n in wholes)
        )
        return denied or measured or verdicts.casts_doubt(text)


def _test_named(cell: str) -> SheetKind | None:
    key = bare_key(cell.partition(",")[0].replace("%", ""))
    return next((kind for kind, pattern in _FIGURES.items() if pattern.fullmatch(key)), None)


_STATUS = re.compile(r".*(status|disposition)|state|approval|review|validation|validity")
_YES_COUNTS = re.compile(
    r"(is)?(approved|valid|reportable|authori[sz]ed|accepted|released|done|completed?|performed)"
)
_YES_VOIDS = re.compile(r"(is)?(void(ed)?|rejected|cancell?ed|invalid|deleted|excluded?)")
_QUALIFIER = re.compile(r".*(qualifiers?|quals?|flags?)|q|prefix|sign|modifier")
_SAMPLE_TYPE = re.compile(r"(sample|qc|result)?type|qc|qccode")

_VOID = re.compile(
    r"(reject|void|cancel|invalid|delet|withdr[ae]w|supersed|retract|discard|exclud|contaminat|abort|resampl"
    r"|not(approved|valid|reportable|accepted|used)|donotuse|disapprov|obsolete|replacedby).*|x|r"
)
_NOT_DONE = re.compile(
    r"(schedul|plan(?!t)|due|overdue|pastdue|open|pending|not(done|started|performed|complete|calibrated)"
    r"|incomplete|inprogress|inwork|defer|postpon|skip|missed|onhold|hold|await|wait|request|assigned|resched"
    r"|upcoming|todo).*|new|late|wappr|inprg|can"
)
_FINAL = re.compile(
    r"(approv|final|complet|authori|releas|valid|verif|accept|review|report|done|closed|ok|good|pass|fail|inspec"
    r"|outofspec|offspec|within|normal|high|low|oos).*|a|comp|"
)
_QUALITY_CHECK = re.compile(
    r".*(blank|spike)|(qc|check|control|reference)(standard|std)|lcsd?|msd?|mb|[ci]c[vb]|crm"
)
_BOUNDS = ("<", ">", "<=", ">=", "≤", "≥")
_BOUND_CODES = (
    "u",
    "uj",
    "nd",
    "bdl",
    "bql",
    "lt",
    "gt",
    "lessthan",
    "greaterthan",
    "notdetected",
    "nondetect",
)


class RowScreen:
    """Tells a sheet's entries from its other rows.

    Under a title that judges rows, a word that voids one leaves it out. Under any other it is a question.
    """

    def __init__(self, sheet: Sheet, used: Collection[int], figures: list[int], result: int | None) -> None:
        """A sheet without `figures` is of calibrations, and may have a column for their `result`."""
        self._sheet, self._options = sheet, sheet.layout.options
        self._calibration, self._result = not figures, result
        self._good = set(map(name_key, self._options.good_codes()))
        self._keys = {c: key for c, key in sheet.keys.items() if c not in used or c == result}
        titles = (_STATUS, _YES_COUNTS, _YES_VOIDS, _QUALIFIER, _SAMPLE_TYPE)
        self.columns = {c for c, key in self._keys.items() if any(title.fullmatch(key) for title in titles)}
        self.columns |= {c for c in self._keys if self._options.good_codes(sheet.title(c))}
        """Those that judge rows, by their titles or by an option."""
        self._counts = {c: Counter(name_key(row.text(c)) for row in sheet.rows) for c in self._keys}

    def why_not(self, row: SheetRow) -> str | None:
        """Why a row is no entry."""
        said = {c: f"{quoted(self._sheet.title(c))} is {quoted(row.text(c))}" for c in self._keys}
        for column in self._keys:
            if self._voids(column, row.text(column)):
                return said[column]
        if not self._calibration and (bound := next(self._bounds(row), None)):
            self._sheet.table.refuse_row(row.number, f"its {quoted(bound)} makes it a bound, and no result")
            return "it is a bound"
        for column, key in self._keys.items():
            ignore = Answer("--ignore-column", title := self._sheet.title(column))
            problem = f"{said[column]}, which may mean that it does not count"
            if _STATUS.fullmatch(key) or _QUALIFIER.fullmatch(key):
                if not (
                    self._good
                    or self._options.good_codes(title)
                    or self._is_known(key, name_key(row.text(column)))
                ):
                    known = [
                        cell for cell in self._sheet.distinct(column) if _FINAL.fullmatch(name_key(cell))
                    ]
                    raise Question(
                        f"{self._sheet.name}, row {row.number}: {problem}. Name what counts, and rows with"
                        " anything else that is unknown are left out",
                        "--good-quality",
                        [
                            *(known[:1] or ["blank"]),
                            *([] if says_untrue(row.text(column)) else [row.text(column)]),
                        ],
                        ignore,
                    )
            elif column != self._result and self._casts_doubt(column, row):
                self._sheet.table.refuse_row(row.number, problem, ignore)
                return said[column]
        return None

    def _voids(self, column: int, text: str) -> bool:
        key, word = self._keys[column], name_key(text)
        if own := self._options.good_codes(self._sheet.title(column)):
            return word not in ("", *map(name_key, own))
        if self._good & {word, "any"}:
            return False
        if _YES_COUNTS.fullmatch(key):
            return word in NO or bool(_VOID.fullmatch(word) and word != "x")
        if _YES_VOIDS.fullmatch(key):
            return word in YES or bool(_VOID.fullmatch(word))
        if _SAMPLE_TYPE.fullmatch(key) and not self._calibration:
            rare = 2 * self._counts[column][word] <= len(self._sheet.rows)  # or else standard means routine
            return (word == "standard" and key != "type" and rare) or bool(_QUALITY_CHECK.fullmatch(word))
        if column == self._result:  # a rejected instrument has failed, and "replaced" ends well
            undone = _NOT_DONE.fullmatch(word) or word.startswith(("cancel", "void", "delet"))
            return bool(undone) and not verdicts.speaks_of_an_outcome(text)
        if _STATUS.fullmatch(key) or _QUALIFIER.fullmatch(key):
            planned = self._calibration and _NOT_DONE.fullmatch(word)
            return bool(_VOID.fullmatch(word) or planned or (self._good and not self._is_known(key, word)))
        return False

    def _casts_doubt(self, column: int, row: SheetRow) -> bool:
        """By what the cell holds. A letter or two count only in a column that is mostly empty."""
        title, word = self._sheet.title(column), name_key(text := row.text(column))
        if self._good & {word, "any"} or self._options.good_codes(title):
            return False
        if says_untrue(text) or (word in YES and marked_untrue(title, self._counts[column])):
            return True
        if (
            word == "x"
            or len(text.split()) > 2
            or (not word[2:] and 2 * self._counts[column][""] < len(self._sheet.rows))
        ):
            return False
        if self._calibration:
            return bool(_VOID.fullmatch(word) or (not row.text(self._result) and _NOT_DONE.fullmatch(word)))
        return word in _BOUND_CODES or bool(_VOID.fullmatch(word) or _QUALITY_CHECK.fullmatch(word))

    def _bounds(self, row: SheetRow) -> Iterator[str]:
        for column, key in self._sheet.keys.items():
            text = row.text(column)
            if text in _BOUNDS or (
                column in self._keys and _QUALIFIER.fullmatch(key) and name_key(text) in _BOUND_CODES
            ):
                yield text

    def _is_known(self, key: str, word: str) -> bool:
        if _QUALIFIER.fullmatch(key):
            return bool(_FINAL.fullmatch(word)) or word in ("j", "none", *_BOUND_CODES)
        return self._calibration or key in ("state", "review", "approval") or bool(_FINAL.fullmatch(word))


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
