"""Telling a sheet's entries from its other rows.

Under a title that judges rows, a word that voids one leaves it out. Under any other title it is a question.
"""

import re
from collections import Counter
from collections.abc import Collection
from enum import IntEnum

from monitor.importing.layout.quality import marked_untrue, named_bad
from monitor.importing.meanings import says_no, says_untrue, says_yes
from monitor.importing.names import name_key, quoted
from monitor.importing.options import Answer, Question
from monitor.importing.sheet import Sheet, SheetRow
from monitor.plant.ledger import verdicts

_STATUS = re.compile(r".*(status|disposition)|state|approval|review|validation|validity")
_FREE_STATUS = ("state", "review", "approval")
"""These may as well hold a place or a name."""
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
_BOUND_CODE = re.compile(r"uj?|nd|bdl|bql|lt|gt|lessthan|greaterthan|notdetected|nondetect")
_BOUNDS = ("<", ">", "<=", ">=", "≤", "≥")


class _Says(IntEnum):
    """What a cell says of its row. The first that any cell says goes."""

    VOID, BOUND, UNKNOWN, DOUBT, NOTHING = range(5)


class RowScreen:
    def __init__(self, sheet: Sheet, used: Collection[int], figures: list[int], result: int | None) -> None:
        """A sheet without `figures` is of calibrations, and may have a column for their `result`."""
        self._sheet, self._calibration, self._result = sheet, not figures, result
        self._good_codes = sheet.layout.options.good_codes
        self._good = set(map(name_key, self._good_codes()))
        titles = (_STATUS, _YES_COUNTS, _YES_VOIDS, _QUALIFIER, _SAMPLE_TYPE)
        self.columns: list[int] = []
        """Those that judge rows, by their titles or by an option."""
        self._says: dict[int, dict[str, _Says]] = {}
        for column, key in sheet.keys.items():
            if column not in used or column == result:
                cells = Counter(row.text(column) for row in sheet.rows)
                self._says[column] = {text: self._judged(column, text, cells) for text in cells}
                if self._good_codes(sheet.title(column)) or any(title.fullmatch(key) for title in titles):
                    self.columns.append(column)
        sheet.layout.check_answered(self.columns)

    def why_not(self, row: SheetRow) -> str | None:
        """Why a row is no entry."""
        found = ((cells[row.text(column)], column) for column, cells in self._says.items())
        says, column = min(found, default=(_Says.NOTHING, 0))
        if says is _Says.NOTHING:
            return None
        title, text = self._sheet.title(column), row.text(column)
        said, ignore = f"{quoted(title)} is {quoted(text)}", Answer("--ignore-column", title)
        if says is _Says.BOUND:
            self._sheet.table.refuse_row(row.number, f"its {quoted(text)} makes it a bound, and no result")
        elif says is _Says.DOUBT:
            self._sheet.table.refuse_row(row.number, f"{said}, so it may not count", ignore)
        elif says is _Says.UNKNOWN:
            known = next((c for c, its in self._says[column].items() if c and its is _Says.NOTHING), "blank")
            raise Question(
                f"{self._sheet.name}, row {row.number}: {said}, so it may not count. Name what counts, and"
                " rows with anything else that is unknown are left out",
                "--good-quality",
                [known] if says_untrue(text) else [known, text],
                ignore,
            )
        return said

    def _judged(self, column: int, text: str, cells: Counter[str]) -> _Says:
        key, word = self._sheet.keys[column], name_key(text)
        qualifies, bound = _QUALIFIER.fullmatch(key), _BOUND_CODE.fullmatch(word)
        if not self._calibration and (text in _BOUNDS or (qualifies and bound)):
            return _Says.BOUND
        own = self._good_codes(self._sheet.title(column))
        if word in map(name_key, bad := named_bad(own)):
            return _Says.VOID
        if own and word in ("", *map(name_key, own)):
            return _Says.NOTHING
        if own and not bad:
            return _Says.VOID
        if self._good & {word, "any"}:
            return _Says.NOTHING
        if self._voids(column, text, rare=2 * cells[text] <= cells.total()):
            return _Says.VOID
        if qualifies or (_STATUS.fullmatch(key) and not self._calibration and key not in _FREE_STATUS):
            if _FINAL.fullmatch(word) or (qualifies and (bound or word in ("j", "none"))):
                return _Says.NOTHING
            return _Says.VOID if self._good else _Says.UNKNOWN
        return _Says.DOUBT if column != self._result and self._doubts(column, text, cells) else _Says.NOTHING

    def _voids(self, column: int, text: str, *, rare: bool) -> bool:
        """By the title and the cell together."""
        key, word = self._sheet.keys[column], name_key(text)
        void, undone = bool(_VOID.fullmatch(word)), self._calibration and bool(_NOT_DONE.fullmatch(word))
        if _YES_COUNTS.fullmatch(key):
            return says_no(text) or (void and word != "x")
        if _YES_VOIDS.fullmatch(key):
            return says_yes(text) or void
        if _SAMPLE_TYPE.fullmatch(key) and not self._calibration:  # a common standard is a routine sample
            return bool(_QUALITY_CHECK.fullmatch(word)) or (word == "standard" and key != "type" and rare)
        if column == self._result:  # a rejected instrument has failed, and "replaced" ends well
            undone = undone or word.startswith(("cancel", "void", "delet"))
            return undone and not verdicts.speaks_of_an_outcome(text)
        return bool(_STATUS.fullmatch(key) or _QUALIFIER.fullmatch(key)) and (void or undone)

    def _doubts(self, column: int, text: str, cells: Counter[str]) -> bool:
        """By the cell alone. A letter or two count only in a column that is mostly empty."""
        word, sparse = name_key(text), 2 * cells[""] >= cells.total()
        if says_untrue(text) or text in marked_untrue(self._sheet.title(column), cells):
            return True
        if self._calibration:
            patterns = [_VOID, _NOT_DONE] if self._result is None else [_VOID]
        else:
            patterns = [_VOID, _BOUND_CODE, _QUALITY_CHECK]
        plain = word != "x" and len(text.split()) < 3 and (sparse or len(word) > 2)
        return plain and any(pattern.fullmatch(word) for pattern in patterns)
