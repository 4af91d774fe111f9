"""Which rows of a sheet are entries: not the rejected, the planned, or the lab's own checks."""

import re
from collections.abc import Collection, Iterator

from monitor.importing.names import name_key, quoted
from monitor.importing.options import FileOptions
from monitor.importing.questions import Answer, Question
from monitor.importing.sheet import Sheet, SheetRow
from monitor.plant.ledger import verdicts

_STATUS = re.compile(r".*(status|disposition)|state|approval|review|validation|validity")
_YES_COUNTS = re.compile(
    r"(is)?(approved|valid|reportable|authori[sz]ed|accepted|released|done|completed?|performed)"
)
_YES_VOIDS = re.compile(r"(is)?(void(ed)?|rejected|cancell?ed|invalid|deleted|excluded?)")
_QUALIFIER = re.compile(r".*(qualifiers?|quals?|flags?)|q|prefix|sign|modifier")
_SAMPLE_TYPE = re.compile(r"(sample|qc|result)?type|qc|qccode")
_REMARK = re.compile(r"(comment|remark|note)s?")

_VOID = re.compile(
    r"(reject|void|cancel|invalid|delet|withdr[ae]w|supersed|retract|discard|exclud|contaminat|abort|resampl"
    r"|not(approved|valid|reportable|accepted|used)|donotuse|disapprov|obsolete|replacedby).*|x|r"
)
_NOT_DONE = re.compile(
    r"(schedul|plan|due|overdue|pastdue|open|pending|not(done|started|performed|complete|calibrated)|incomplete"
    r"|inprogress|inwork|defer|postpon|skip|missed|onhold|hold|await|wait|request|assigned|resched|upcoming|todo).*"
    r"|new|late|wappr|inprg|can"
)
_FINAL = re.compile(
    r"(approv|final|complet|authori|releas|valid|verif|accept|review|report|done|closed|ok|good|pass|fail|inspec"
    r"|outofspec|offspec|within|normal|high|low|oos).*|a|comp|"
)
_QUALITY_CHECK = re.compile(
    r".*(blank|spike)|(qc|check|control|reference)(standard|std)|lcsd?|msd?|mb|[ci]c[vb]|crm"
)
_YES, _NO = re.compile(r"y|yes|true|1|x"), re.compile(r"n|no|false|0")
_BOUND = re.compile(r"[<>]=?|[≤≥]")
_BOUND_CODE = re.compile(r"uj?|nd|bdl|bql|lt|gt|lessthan|greaterthan|notdetected|nondetect")
_VOID_REMARK = re.compile(
    r"\b(void|reject|invalid|cancel|do not use|disregard|discard|not done|not performed)", re.I
)


class RowScreen:
    def __init__(self, sheet: Sheet, options: FileOptions, used: Collection[int], result: int | None) -> None:
        """`result` is the column that says how a calibration ended, and None for another kind of sheet."""
        self._sheet, self._result = sheet, result
        self._calibration = result is not None
        self._good = set(map(name_key, options.good_quality))
        self._keys = {
            column: key for column, key in sheet.keys.items() if column not in used or column == result
        }
        self._standards = {
            column
            for column, key in self._keys.items()
            if key != "type"
            and _SAMPLE_TYPE.fullmatch(key)
            and 2 * sum(name_key(row.text(column)) == "standard" for row in sheet.rows) <= len(sheet.rows)
        }
        """Where most samples are called standard, that means routine."""
        self._signs = [c for c in sheet.keys if any(map(_BOUND.fullmatch, sheet.distinct(c)))]

    @property
    def columns(self) -> set[int]:
        """Those that it looks at."""
        titles = (_STATUS, _YES_COUNTS, _YES_VOIDS, _QUALIFIER, _SAMPLE_TYPE)
        return {c for c, key in self._keys.items() if any(t.fullmatch(key) for t in titles)} | {*self._signs}

    def why_not(self, row: SheetRow) -> str | None:
        """Why a row is no entry."""
        for column in self._keys:
            if self._voids(row, column):
                return f"{quoted(self._sheet.titles[column])} is {quoted(row.text(column))}"
        if not self._calibration and (bound := next(self._bounds(row), None)):
            self._sheet.table.refuse_row(row.number, f"its {quoted(bound)} makes it a bound, and no result")
            return "it is a bound"
        for column in self._keys:
            self._check_known(row, column)
        return None

    def _voids(self, row: SheetRow, column: int) -> bool:
        key, word = self._keys[column], name_key(row.text(column))
        if self._good & {word, "any"}:
            return False
        if _YES_COUNTS.fullmatch(key):
            return bool(_NO.fullmatch(word) or (_VOID.fullmatch(word) and word != "x"))
        if _YES_VOIDS.fullmatch(key):
            return bool(_YES.fullmatch(word) or _VOID.fullmatch(word))
        if _SAMPLE_TYPE.fullmatch(key) and not self._calibration:
            return bool(_QUALITY_CHECK.fullmatch(word)) or (word == "standard" and column in self._standards)
        if column == self._result:  # a rejected instrument has failed, and "replaced" ends well
            undone = _NOT_DONE.fullmatch(word) or re.fullmatch(r"(cancel|void|delet).*", word)
            return bool(undone) and not verdicts.speaks_of_an_outcome(row.text(column))
        if _STATUS.fullmatch(key) or _QUALIFIER.fullmatch(key):
            planned = self._calibration and _NOT_DONE.fullmatch(word)
            return bool(_VOID.fullmatch(word) or planned or (self._good and not self._is_known(key, word)))
        return False

    def _bounds(self, row: SheetRow) -> Iterator[str]:
        yield from filter(_BOUND.fullmatch, map(row.text, self._signs))
        qualifiers = (row.text(column) for column, key in self._keys.items() if _QUALIFIER.fullmatch(key))
        yield from (text for text in qualifiers if _BOUND_CODE.fullmatch(name_key(text)))

    def _is_known(self, key: str, word: str) -> bool:
        if _QUALIFIER.fullmatch(key):
            return bool(_FINAL.fullmatch(word) or _BOUND_CODE.fullmatch(word)) or word in ("j", "none")
        return self._calibration or key in ("state", "review", "approval") or bool(_FINAL.fullmatch(word))

    def _check_known(self, row: SheetRow, column: int) -> None:
        key, text, title = self._keys[column], row.text(column), self._sheet.titles[column]
        where, ignore = f"{self._sheet.name}, row {row.number}", Answer("--ignore-column", title)
        if _REMARK.fullmatch(key) and _VOID_REMARK.search(text):
            problem = f"{where}: its remark is {quoted(text)}. If it does not count, delete the row"
            raise Question(problem, ignore.option, [title])
        judges = _STATUS.fullmatch(key) or _QUALIFIER.fullmatch(key)
        if judges and not self._good and not self._is_known(key, name_key(text)):
            raise Question(
                f"{where}: {quoted(title)} is {quoted(text)}, which may mean that it does not count."
                " Name what counts, and rows with anything else that is unknown are left out",
                "--good-quality",
                ("approved", text),
                ignore,
            )
