"""Quality and status columns. Zero is good to one historian and bad to the next."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from monitor.importing.names import name_key, quoted, some_of
from monitor.importing.options import Answer, Question

NAMES = (
    "opcquality", "dataintegrity", "validity", "quality", "qualitydetail", "qualitycode", "dataquality",
    "isgood", "good", "statuscode", "status",
)  # fmt: skip
"""Where a long file has several, the first of these counts."""

_QUALITY = r"(?:opc|data)?quality(?:code|flag|status|string)?|validity|isgood|isvalid|valid"
_DOUBT = r"(?:is)?(?:questionable|bad|invalid|suspect)"
_OF_DATA = r"(?:data|value|record|q|qc|qa|sensor|signal|comms?|communications?|connection)"
_STATUS = (
    rf"{_OF_DATA}?(?:status|flags?)(?:code)?|sts|stat|state|qual|qlty|q|qc|qlevel"
    r"|confidence|conf|percentgood|pctgood|good|ok|health|modc|qualifier|qualität"
)
_OWN_ONLY = r"(?:fault|error|err|fail(?:ed|ure)?)(?:code|flag)?"
"""These tell of the plant, unless a signal's name goes with them, or a row has one value only."""
_CODE = re.compile(r"[+-]?\d{1,12}(?:[.,]0*)?|0x[0-9a-f]{1,8}", re.IGNORECASE)
_GOOD_WORD = re.compile(r"good.*|ok|g|v|true|valid|normal|")
_BAD_WORD = re.compile(
    r"(bad|uncertain|invalid|error|err|fault|fail|stale|suspect|questionable|doubtful|missing|nodata|notconn|comm"
    r"|timeout|cal$|calib|maint|offline|outof(serv|control)|ooc|(over|under)(range|flow|load)|burnout|disabled).*"
    r"|disconnected|[beiu?]"
)
_LOST_WORD = re.compile(
    r"(bad|invalid|stale|nodata|notconn|comm\w*(fail|err|los)|burnout|sensor(fail|fault)).*"
)
"""No machine's state is called so."""
_ALARM_WORD = re.compile(
    r"(alarm|warn|hi|high|hh|lo|low|ll|exceed)\w*|noerror|none|measured|online|connected"
)
"""A value that is out of its limits is still true."""
_MACHINE_WORD = re.compile(
    r"run(ning)?|stop(ped)?|on|off|idle|auto|manual|standby|produc\w+|up|down|open|closed"
    r"|start(up|ing)|changeover|setup|ready|heating|cooling|(in)?active"
)
_QUALITY_WORD = re.compile(r"good\w*|valid")
_UA_UNCERTAIN = 0x4000_0000
_ROCKWELL_BAD = frozenset("desu")  # disabled, error, stale, uninitialized


class Certainty(Enum):
    """How sure a column's title makes it that the column judges values."""

    QUALITY = auto()
    DOUBT = auto()
    """True means bad."""
    STATUS = auto()
    """It may as well tell of the plant."""
    OWN_STATUS = auto()
    """Its title names its signal."""
    UNTITLED = auto()
    """Only its cells suggest it."""


@dataclass(frozen=True)
class QualityScheme:
    """Which cells of a quality column mean good."""

    description: str
    good: frozenset[int | str] = frozenset()
    """Codes, and words besides the usual ones."""
    bad: frozenset[int | str] | None = None
    """None if all else is bad. Otherwise all else is a question."""
    kind: Certainty = Certainty.QUALITY

    def is_good(self, cell: str) -> bool | None:
        """None for a cell whose meaning is open."""
        if (meant := _meant(cell)) in self.good or "any" in self.good or not cell.strip():
            return True
        if isinstance(meant, str) and meant and self.kind is not Certainty.DOUBT:
            status = self.kind in (Certainty.STATUS, Certainty.OWN_STATUS)
            if _GOOD_WORD.fullmatch(meant) or (status and _ALARM_WORD.fullmatch(meant)):
                return True
            if status and _BAD_WORD.fullmatch(meant):
                return False
        return False if self.bad is None or meant in self.bad else None

    def question(self, file: str, title: str, cell: str) -> Question:
        good = ",".join(sorted(map(str, self.good))) or "good"
        return Question(
            f"{file}: {quoted(title)} looks like a status, and {quoted(cell)} in it may mean that a value is"
            " not true. Name all that is good, or leave the column out",
            "--good-quality",
            (good, f"{good},{cell.strip()}"),
            Answer("--ignore-column", title),
        )


_OPC = QualityScheme("OPC codes, 192 is good", frozenset(range(192, 220)))
_OPC_UA = QualityScheme("OPC UA codes, 0 is good", frozenset({0}))
_AVEVA = QualityScheme("AVEVA codes, 0 is good", frozenset({0, 133}))  # 133 is a query's initial value
_AVEVA_DETAIL = QualityScheme("AVEVA details, 192 is good", frozenset({44, 150, 151, 192, 252}))
_PI = QualityScheme("PI states, 0 is good", frozenset({0}))
_ONE = QualityScheme("1 is good", frozenset({1, "yes", "y"}))
_NOT_SET = QualityScheme("false is good", frozenset({0, "false", "no", "n", "f"}), kind=Certainty.DOUBT)
_PERCENT = QualityScheme("100 is good", frozenset({100}), frozenset({-1, 0}), Certainty.STATUS)
_ROCKWELL = QualityScheme("blank is good", bad=frozenset(_ROCKWELL_BAD), kind=Certainty.STATUS)
_WORDS = QualityScheme("in words")


def title_kind(key: str) -> Certainty | None:
    """How surely a column is one of qualities, by a title that says nothing else."""
    kinds = ((_QUALITY, Certainty.QUALITY), (_DOUBT, Certainty.DOUBT), (_STATUS, Certainty.STATUS))
    return next((kind for words, kind in kinds if re.fullmatch(words, key)), None)


def own_title_kind(key: str) -> Certainty | None:
    """The same as `title_kind`, but by what is left of a title without its signal's name."""
    return Certainty.STATUS if re.fullmatch(_OWN_ONLY, key) else title_kind(key)


def is_of_data(key: str) -> bool:
    """Whether a title such as `Data Status` rules out that its column tells of the plant."""
    return re.match(rf"{_OF_DATA}status", key) is not None


def holds_qualities(cells: Iterable[str]) -> bool:
    """Whether cells are qualities, as against values, among which a historian may write `Bad Input`."""
    words = set(map(name_key, cells))
    judging = any(map(_QUALITY_WORD.fullmatch, words)) or ("ok" in words and tells_of_lost_values(words))
    return judging and not any(word[:1].isdigit() for word in words)


def tells_of_lost_values(cells: Iterable[str]) -> bool:
    """And has no numbers, among which such a word would be a value that is lost itself."""
    words = set(map(name_key, cells))
    return any(map(_LOST_WORD.fullmatch, words)) and not any(word[:1].isdigit() for word in words)


def tells_of_machine(cells: Iterable[str]) -> bool:
    """Whether cells give a machine's state, and not a value's quality."""
    words = set(map(name_key, cells))
    words -= {"open"} if "ok" in words else set()  # a broken thermocouple
    return any(_MACHINE_WORD.fullmatch(word) for word in words) and not holds_qualities(words)


def settle_quality(
    file: str,
    titles: Sequence[str],
    column: int,
    kind: Certainty,
    batches: Iterable[Sequence[str]],
    good: Sequence[str],
) -> QualityScheme:
    """Work out what a quality column means, or ask.

    `batches` are the column's cells, of which only as many are read as it takes.
    """
    if good and (kind is not Certainty.DOUBT or "any" in good):
        return QualityScheme(f"{', '.join(good)} is good", frozenset(map(_meant, good)), kind=kind)
    keys = [name_key(title) for title in titles]
    if kind is Certainty.DOUBT:
        return _NOT_SET
    if keys[column] in ("opcquality", "dataintegrity") or titles[column].casefold() == "_quality":
        return _OPC
    if keys[column] == "qualitydetail":
        return _AVEVA_DETAIL
    if re.search(r"confidence|(percent|pct)good", keys[column]) or "%" in titles[column]:
        return _PERCENT
    if re.search(r"(validity|valid|isgood|^good)$", keys[column]):
        return _ONE
    if re.fullmatch(r"sts\d+", keys[column]) or (kind is not Certainty.QUALITY and "millitm" in keys):
        return _ROCKWELL
    seen: dict[int | str, None] = {}
    for batch in batches:
        seen.update((_meant(cell), None) for cell in batch if len(seen) < 1000)
        if 192 in seen:
            return _OPC
    codes = sorted(code for code in seen if isinstance(code, int))
    severe = [code for code in codes if abs(code) >= _UA_UNCERTAIN]
    if codes and {*codes} - {*severe} <= {0} and (severe or keys[column] == "statuscode"):
        return _OPC_UA
    if kind is Certainty.OWN_STATUS and not codes and {"good", "ok", "valid"} & seen.keys():
        return replace(_WORDS, kind=kind)
    words = [word for word in seen if isinstance(word, str)]
    if kind is Certainty.STATUS and not codes and tells_of_machine(words) and tells_of_lost_values(words):
        states = frozenset(word for word in words if _MACHINE_WORD.fullmatch(word))
        return QualityScheme("in words", states, frozenset(), kind)
    if kind is not Certainty.QUALITY and len(codes) < 2:
        # A status that never changes tells no value from another.
        steady = frozenset(seen) if len(seen) == 1 and not _BAD_WORD.fullmatch(str(*seen)) else frozenset()
        return QualityScheme(
            f"always {str(*seen) or 'blank'}" if steady else "in words", steady, frozenset(), kind
        )
    if not codes:
        return _WORDS
    if keys[column] == "quality" and {"datetime", "tagname"} <= set(keys):
        return _AVEVA
    if keys[column] == "status" and {"questionable", "substituted"} <= set(keys):
        return _PI
    raise Question(
        f"{file}: {quoted(titles[column])} holds the codes {some_of(map(str, codes))}, whose meaning differs"
        " between historians. Say which is good",
        "--good-quality",
        map(str, codes[:8]),
        Answer("--ignore-column", titles[column]),
    )


def _meant(cell: str) -> int | str:
    """A code, or else a word without its spelling."""
    if not _CODE.fullmatch(cell := cell.strip()):
        return name_key(cell) or cell
    return int(cell, 16) if "x" in cell.lower() else int(re.split("[.,]", cell)[0])
