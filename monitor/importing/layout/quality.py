"""Quality and status columns. Zero is good to one historian and bad to the next."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum
from itertools import chain

from monitor.importing.layout.heading import Heading
from monitor.importing.meanings import TROUBLES, doubts_a_value, says_no, says_untrue, says_yes
from monitor.importing.names import name_key, quoted, some_of
from monitor.importing.options import Answer, FileOptions, Question

NAMES = (
    "opcquality", "dataintegrity", "validity", "quality", "qualitydetail", "qualitycode", "dataquality",
    "isgood", "good", "statuscode", "status",
)  # fmt: skip
"""Where a long file has several, the first of these counts."""

OF_DATA = r"(?:data|value|record|q|qc|qa|sensor|signal|comms?|communications?|connection)"
_CODE = re.compile(r"[+-]?\d{1,12}(?:[.,]0*)?|0x[0-9a-f]{1,8}", re.IGNORECASE)
_GOOD_WORDS = ("ok", "g", "v", "true", "valid", "normal")
_LOST_STARTS = ("bad", "invalid", "stale", "nodata", "notconn", "burnout", "sensorfail", "sensorfault")
"""No machine's state is called so."""
_BAD_WORD = re.compile(
    rf"({TROUBLES}|invalid|suspect|notconn|comm|timeout|cal$|(over|under)(flow|load)|disabled|los[st]).*|[beiu?]"
)
_ALARM_STARTS = ("alarm", "warn", "hi", "hh", "lo", "ll", "exceed")
"""A value that is out of its limits is still true."""
_CALM_WORDS = ("noerror", "none", "measured", "online", "connected")
_MACHINE_WORD = re.compile(
    r"run(ning)?|stop(ped)?|on|off|idle|auto|manual|standby|produc\w+|up|down|open|closed"
    r"|start(up|ing)|changeover|setup|ready|heating|cooling|(in)?active"
)
_UA_UNCERTAIN = 0x4000_0000
_MOST_CODES = 1000


class Certainty(Enum):
    """How sure a column's title makes it that the column judges values."""

    QUALITY = r"(?:opc|data)?quality(?:code|flag|status|string)?|validity|isgood|isvalid|valid"
    DOUBT = r"(?:is)?(?:questionable|bad|invalid|suspect)"
    """True means bad."""
    STATUS = (
        rf"{OF_DATA}?(?:status|flags?)(?:code)?|sts|stat|state|qual|qlty|q|qc|qlevel"
        r"|confidence|conf|percentgood|pctgood|good|ok|health|modc|qualifier|qualität"
    )
    """It may as well tell of the plant."""
    OWN_STATUS = r"(?:fault|error|err|fail(?:ed|ure)?)(?:code|flag)?"
    """A status whose title names its signal. These titles tell of the plant unless they do, or it has one."""


@dataclass(frozen=True)
class QualityScheme:
    """Which cells of a quality column mean good."""

    description: str
    good: Collection[int | str] = ()
    """Codes, and words besides the usual ones."""
    bad: Collection[int | str] | None = None
    """None if all else is bad. Otherwise all else is a question."""
    kind: Certainty = Certainty.QUALITY
    remarks: bool = False
    """The cells are free text, which is good unless it is named bad or doubts its value."""

    def is_good(self, cell: str, file: str, title: str) -> bool:
        if (meant := _meant(cell)) in self.good or "any" in self.good or not cell.strip():
            return True
        if self.remarks:
            if meant in (self.bad or ()):
                return False
            if not doubts_a_value(cell):
                return True
            problem = f"{file}: {quoted(cell)} in {quoted(title)} may mean that a value is not true"
            answers = (all_but([cell.strip()]), cell.strip().replace(",", " "))
            raise Question(problem, "--good-quality", (f"{title}={answer}" for answer in answers))
        word, status = str(meant), self.kind in (Certainty.STATUS, Certainty.OWN_STATUS)
        if self.kind is not Certainty.DOUBT and says_good(word):
            return True
        if status and (word in _CALM_WORDS or (word.startswith(_ALARM_STARTS) and not says_bad(word))):
            return True
        if self.bad is None or meant in self.bad or says_bad(word):
            return False
        good = ",".join(sorted(map(str, self.good))) or "blank"
        raise Question(
            f"{file}: {quoted(title)} looks like a status, and {quoted(cell)} in it may mean that a value is"
            " not true. Name all that is good, or leave the column out",
            "--good-quality",
            [good] if says_untrue(cell) else [good, f"{good},{cell.strip()}"],
            Answer("--ignore-column", title),
        )


_OPC = QualityScheme("OPC codes, 192 is good", range(192, 220))
_OPC_UA = QualityScheme("OPC UA codes, 0 is good", {0})
_AVEVA = QualityScheme("AVEVA codes, 0 is good", {0, 133})  # 133 is a query's initial value
_PI = QualityScheme("PI states, 0 is good", {0})
_NOT_SET = QualityScheme("false is good", {0, "false", "no", "n", "f"}, kind=Certainty.DOUBT)
_PERCENT = QualityScheme("100 is good", {100}, {-1, 0}, Certainty.STATUS)
# Disabled, error, stale, uninitialized.
_ROCKWELL = QualityScheme("blank is good", bad={"d", "e", "s", "u"}, kind=Certainty.STATUS)
_BY_TITLE = {
    r"opcquality|dataintegrity": _OPC,
    r"qualitydetail": QualityScheme("AVEVA details, 192 is good", {44, 150, 151, 192, 252}),
    r".*(confidence|(percent|pct)good).*": _PERCENT,
    r".*(validity|valid|isgood)|good": QualityScheme("1 is good", {1, "yes", "y"}),
    r"sts\d+": _ROCKWELL,
}


def title_kind(key: str, *, own: bool = False) -> Certainty | None:
    """How surely a column is one of qualities. With `own`, by what its title says besides its signal."""
    kind = next((kind for kind in Certainty if re.fullmatch(kind.value, key)), None)
    if own:
        return Certainty.OWN_STATUS if kind is Certainty.STATUS else kind
    return None if kind is Certainty.OWN_STATUS else kind


def says_good(cell: str) -> bool:
    return (word := name_key(cell)).startswith("good") or word in _GOOD_WORDS


def says_bad(cell: str) -> bool:
    """As a status, which may as well be a machine's."""
    return _BAD_WORD.fullmatch(name_key(cell) or cell) is not None


def all_but(cells: Iterable[str]) -> str:
    """The value of `--good-quality COLUMN=` that names the bad cells."""
    return ",".join(f"!{cell.replace(',', ' ')}" for cell in sorted(cells))


def named_bad(codes: Iterable[str]) -> list[str]:
    """Those among a column's `--good-quality` codes that are written as `!Void`."""
    return [code[1:] for code in codes if code.startswith("!")]


def marked_untrue(title: str, cells: Collection[str]) -> list[str]:
    """Under a title such as `Substituted` or `Void Reason`, the cells that say yes or say why."""
    marks = [cell for cell in cells if cell.strip(" -") and not says_no(cell)] if says_untrue(title) else []
    others = {name_key(mark) for mark in marks if not says_yes(mark)}
    return [] if _has_numbers(others) or (others and len(marks) == len(cells)) else marks


def holds_qualities(cells: Collection[str]) -> bool:
    """Whether cells are qualities, as against values, among which a historian may write `Bad Input`."""
    words = set(map(name_key, cells))
    judging = any(word.startswith("good") or word == "valid" for word in words)
    return (judging or ("ok" in words and tells_of_lost_values(words))) and not _has_numbers(words)


def tells_of_lost_values(cells: Collection[str]) -> bool:
    """And has no numbers, among which such a word would be a value that is lost itself."""
    words = set(map(name_key, cells))
    lost = any(w.startswith(_LOST_STARTS) or re.match(r"comm\w*(fail|err|los)", w) for w in words)
    return lost and not _has_numbers(words)


def tells_of_machine(cells: Iterable[str]) -> bool:
    """Whether cells give a machine's state, and not a value's quality."""
    words = set(map(name_key, cells))
    words -= {"open"} if "ok" in words else set()  # a broken thermocouple
    return any(_MACHINE_WORD.fullmatch(word) for word in words) and not holds_qualities(words)


def settle_quality(
    heading: Heading, column: int, kind: Certainty, cells: Iterable[str], options: FileOptions
) -> QualityScheme:
    """Work out what a quality column means, or ask. Of its `cells` only as many are read as it takes."""
    title, keys = heading.title(column), list(map(name_key, heading.titles))
    if bad := named_bad(good := options.good_codes(title)):
        passed = {_meant(code) for code in good if not code.startswith("!")}
        return QualityScheme(f"{some_of(bad)} is bad", passed, set(map(_meant, bad)), remarks=True)
    if good:  # these alone, even where a True would pass for good
        return QualityScheme(f"{some_of(good)} is good", set(map(_meant, good)), kind=Certainty.DOUBT)
    if (good := options.good_codes()) and (kind is not Certainty.DOUBT or "any" in good):
        return QualityScheme(f"{', '.join(good)} is good", set(map(_meant, good)), kind=kind)
    if kind is Certainty.DOUBT:
        return _NOT_SET
    key = "opcquality" if title.casefold() == "_quality" else "pctgood" if "%" in title else keys[column]
    if titled := next((scheme for titles, scheme in _BY_TITLE.items() if re.fullmatch(titles, key)), None):
        return titled
    if kind is not Certainty.QUALITY and "millitm" in keys:
        return _ROCKWELL
    seen: set[int | str] = set()
    for cell in chain(heading.sample.distinct(column), cells):
        seen.add(_meant(cell))
        if 192 in seen or len(seen) > _MOST_CODES:
            break
    codes = sorted(code for code in seen if isinstance(code, int))
    severe = [code for code in codes if abs(code) >= _UA_UNCERTAIN]
    if 192 in codes:
        return _OPC
    if codes and {*codes} - {*severe} <= {0} and (severe or key == "statuscode"):
        return _OPC_UA
    sure = kind is Certainty.QUALITY or (kind is Certainty.OWN_STATUS and seen & {"good", "ok", "valid"})
    if sure and not codes:
        return QualityScheme("in words", kind=kind)
    if kind is not Certainty.QUALITY and len(codes) < 2:
        return _status_scheme(seen, kind)
    if key == "quality" and {"datetime", "tagname"} <= set(keys):
        return _AVEVA
    if key == "status" and {"questionable", "substituted"} <= set(keys):
        return _PI
    raise Question(
        f"{heading.file}: {quoted(title)} holds the codes {some_of(map(str, codes))}, whose meaning differs"
        " between historians. Say which is good",
        "--good-quality",
        map(str, codes[:8]),
        Answer("--ignore-column", title),
    )


def _status_scheme(seen: set[int | str], kind: Certainty) -> QualityScheme:
    words = list(map(str, seen))
    if len(words) == 1 and not (says_bad(*words) or says_untrue(*words)):  # it tells no value from another
        return QualityScheme(f"always {words[0] or 'blank'}", seen, (), kind)
    good = {word for word in words if says_good(word) or word in _CALM_WORDS}
    if kind is Certainty.STATUS and tells_of_machine(words) and tells_of_lost_values(words):
        good.update(filter(_MACHINE_WORD.fullmatch, words))
    return QualityScheme("in words", good, (), kind)


def _has_numbers(words: Iterable[str]) -> bool:
    return any(word[:1].isdigit() for word in words)


def _meant(cell: str) -> int | str:
    """A code, or else a word without its spelling."""
    if not _CODE.fullmatch(cell := cell.strip()):
        return name_key(cell) or cell
    return int(cell, 16) if "x" in cell.lower() else int(cell.replace(",", ".").partition(".")[0])
