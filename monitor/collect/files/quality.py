"""Quality columns. Zero is good to one historian and bad to the next."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from monitor.collect.files.names import name_key, quoted
from monitor.plant.errors import InputError

NAMES = (
    "opcquality", "dataintegrity", "validity", "quality", "qualitydetail", "qualitycode", "dataquality",
    "isgood", "good", "statuscode", "status",
)  # fmt: skip
"""Where a file has several, the first of these counts."""

_CODE = re.compile(r"[+-]?\d{1,12}(?:[.,]0*)?|0x[0-9a-f]{1,8}", re.IGNORECASE)
_GOOD_WORD = re.compile(r"good.*|ok|g|true|valid|normal|")


@dataclass(frozen=True)
class QualityScheme:
    description: str
    codes: frozenset[int] = frozenset()
    words: frozenset[str] = frozenset()

    def is_good(self, cell: str) -> bool:
        if "any" in self.words:
            return True
        if (code := _code(cell)) is not None:
            return code in self.codes
        word = name_key(cell)
        return word in self.words or bool(_GOOD_WORD.fullmatch(word) and (word or not cell.strip()))


_OPC = QualityScheme("OPC codes, 192 is good", frozenset(range(192, 220)))
_AVEVA = QualityScheme("AVEVA codes, 0 is good", frozenset({0, 133}))  # 133 is a query's initial value
_AVEVA_DETAIL = QualityScheme("AVEVA details, 192 is good", frozenset({44, 150, 151, 192, 252}))
_ONE = QualityScheme("1 is good", frozenset({1}), frozenset({"yes"}))
_WORDS = QualityScheme("in words")


def settle_quality(
    name: str, header: Sequence[str], column: int, batches: Iterable[Sequence[str]], good: Sequence[str]
) -> QualityScheme:
    if good:
        codes = frozenset(code for code in map(_code, good) if code is not None)
        return QualityScheme(f"{', '.join(good)} is good", codes, frozenset(map(name_key, good)))
    keys = [name_key(title) for title in header]
    if keys[column] in ("opcquality", "dataintegrity") or header[column].casefold() == "_quality":
        return _OPC
    if keys[column] == "qualitydetail":
        return _AVEVA_DETAIL
    if keys[column] in ("validity", "isgood", "good"):
        return _ONE
    seen: set[int] = set()
    for batch in batches:
        seen.update(code for code in map(_code, set(batch)) if code is not None and len(seen) < 1000)
        if 192 in seen:
            return _OPC
    if not seen:
        return _WORDS
    if keys[column] == "quality" and {"datetime", "tagname"} <= set(keys):
        return _AVEVA
    raise InputError(
        f"{name}: the quality column {quoted(header[column])} holds the codes"
        f" {', '.join(map(str, sorted(seen)[:8]))}, whose meaning differs between historians;"
        f" say which is good, as in --good-quality {min(seen)}, or --good-quality any to ignore it"
    )


def _code(cell: str) -> int | None:
    if not _CODE.fullmatch(cell := cell.strip()):
        return None
    return int(cell, 16) if "x" in cell.lower() else int(re.split("[.,]", cell)[0])
