"""What the words of a calibration's result say of its outcome.

The outcome is stored with the entry. Where a person gives only words, a failure may be read from them, but a
pass only if they can mean nothing else. Anything between is asked.
"""

import re


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words})(?!\w)", re.IGNORECASE)


_BOUNDS = r"(?:tolerance|tol|spec\w*|limits?|range|cal\w*)"
_GOOD = rf"pass(?:ed|es)?|ok(?:ay)?|good|fine|(?:in|within) {_BOUNDS}|accept(?:ed|able)|satisfactory|sat"
_PASS = _any_of(rf"{_GOOD}|^p$|^y(?:es)?$")
_FAIL = _any_of(
    rf"(?:not|non?|never|less than|\w+n['’]t)[ -](?:\w+ )?(?:{_GOOD})"
    r"|fail\w*|^f$|^no?$|n\.?o\.?k|ng|oot|bad|reject\w*"
    rf"|un(?:acceptable|sat\w*|successful)|(?:out|outside)(?:[ -]of)?[ -]{_BOUNDS}"
    r"|non[ -]?(?:conform|complian)\w*|without success"
)
_MENDED = _any_of(
    r"new|replaced|repaired|(?:re-?)?(?:adjusted|calibrated|zeroed|spanned)|re-?tested"
    r"|as[ -]left|done|completed?"
)
_TROUBLE = _any_of(
    r"dead|stuck|broken|faulty|defective|erratic|off|high|low|over|out|exceed\w*|drift(?:ed|ing|s)"
)
_DOUBT = _any_of(
    r"not|no|\w+n['’]t|cannot|unable|but|except|pending|await\w*|order\w*|need\w*|requir\w*|until"
    r"|if|be|must|un-\w+|coming"
)
_NOTHING_WRONG = _any_of(
    r"no (?:adjustment|repair|drift|problem|issue|fault|failure|change)s?"
    r"(?: (?:was |were )?(?:needed|required))?"
)


_FILLER = (
    r"zero|span|and|all|both|checks?|calibration|points?|result|as[ -](?:found|left)|is|was|were|are"
    r"|it(?:'s)?|scheduled|routine|daily|monthly|quarterly|annual|tests?|simulated"
)
_ONLY_A_PASS = re.compile(
    rf"(?:(?:{_GOOD}|{_FILLER})\b[\s,;:.&/()-]*)+|[py]|yes|done|completed?|calibrated|", re.IGNORECASE
)
_BREAKS_OFF = re.compile(r"[,;.]\s*(?:zero|span)[\s:-]*$", re.IGNORECASE)
_FAILURE_DENIED = _any_of(
    r"(?:not|never|\w+n['’]t) (?:fail\w*|out|outside)|fail\w*:? no(?:ne)?|pass ?/ ?fail"
)
_UNFINISHED = _any_of(r"needs?|needed|requires?|must|unable|cannot|(?:could|would|will)(?: not|n['’]t)")
_BROKEN = _any_of(r"errors?|dead|stuck|broken|faulty|defective|erratic")


def passed(words: str) -> bool | None:
    """Read the outcome from a result's words. None where a person must say it."""
    leaning, plain = _leaning(words), _plain(words)
    if leaning is False:
        return None if _FAILURE_DENIED.search(plain) else False
    if leaning and _ONLY_A_PASS.fullmatch(plain) and not _BREAKS_OFF.search(plain):
        return True
    return None


def casts_doubt(remark: str) -> bool:
    """Whether a remark beside a result tells of a failure. A lone N or F may mean anything."""
    plain = _plain(remark)
    return len(plain) > 2 and bool(_FAIL.search(plain) or _BROKEN.search(plain))


def tells_of_trouble(remark: str) -> bool:
    """Whether a remark tells of something amiss or still to be done, though it names no failure."""
    plain = _plain(remark)
    return bool(_TROUBLE.search(plain) or _UNFINISHED.search(plain)) and not _leaning(remark)


def read_alike_when_stored(words: str, outcome: bool) -> bool:
    """Whether releases up to 0.2.0 took this outcome from the words, and so showed the words alone."""
    return _leaning(words) == outcome


def speaks_of_an_outcome(words: str) -> bool:
    """Whether the words tell of a calibration that was made, though perhaps not plainly how it ended."""
    return _leaning(words) is not None


def passed_when_stored(words: str) -> bool:
    """The outcome of an entry that has none stored, as releases up to 0.2.0 read it from the words.

    Reports were signed on it, so neither this nor the patterns that it rests on may change.
    """
    leaning = _leaning(words)
    if leaning is None:
        return not (_FAIL.search(_plain(words)) or _TROUBLE.search(words))
    return leaning


def _leaning(words: str) -> bool | None:
    """Which way the words lean. None where they do not say, or say both."""
    if not (words := _plain(words)):
        return True
    failure = _end_of_last(_FAIL, words)
    rest = words[failure:]
    if failure and not _PASS.search(rest):
        return False
    mended = _end_of_last(_MENDED, words)
    ends_well = bool(mended) or (not failure and bool(_PASS.search(rest)))
    doubtful = _DOUBT.search(rest) or "?" in rest or _TROUBLE.search(words, max(failure, mended))
    return True if ends_well and not doubtful else None


def _plain(words: str) -> str:
    return _NOTHING_WRONG.sub("ok", words).strip(" .!")


def _end_of_last(pattern: re.Pattern[str], words: str) -> int:
    return max((found.end() for found in pattern.finditer(words)), default=0)
