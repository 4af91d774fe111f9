"""Where a heading names a unit, judged by its looks alone."""

import re
from collections.abc import Iterator

from monitor.importing.names import WIDE_BRACKETS
from monitor.parsing.units import USUAL_UNITS

_NO_UNIT = re.compile(
    r"min|max|avg|mean|average|smp|sum|tot|total|std|last|first|raw|pv|sp|val|value|float\d*|real|double|long"
    r"|int\d*|integer|bool|boolean|string|text|analog|digital|linear|step|true|false|flow|temp|speed|level|drop|dp|oven|width|draft|rate"
    r"|in/out|on/off|[a-z]/[a-z]"
    r"|\d+ ?[a-z]+|[a-z]+\d{2,}|.*[_:].*",
    re.IGNORECASE,
)
_SLASHED = re.compile(
    r"[^/]{1,9}/ ?(s|sec|min|m|h|hr|hour|d|day|l|kg|lb|ton|t|Mg|\w{1,4}[23²³])", re.IGNORECASE
)
_SIGN = re.compile(r".{0,6}[%°²³µ℃℉].{0,6}|deg\w* ?[CF]|[x×*] ?10+( .*)?|0\.0*1 ?\D+", re.IGNORECASE)
_WORD = re.compile(
    r"[CF]|torr|atm|[kmp]si\w?|mph|knots?|[sn]?(lpm|ccm|cmh|cfm)|[mk]gd|mmws|mmaq|m3h|k(lb|gal|pph|cfm)\w*"
    r"|cel[cs]ius|centigrade?|fa\w{3,5}heit|grad [CF]|kelvin",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>")


def looks_like_unit(text: str) -> bool:
    """Whether a text is written like a unit.

    Also for one that cannot be converted, which must not be passed over.
    """
    return bool(_SLASHED.fullmatch(text) or _SIGN.fullmatch(text) or _WORD.fullmatch(text))


def is_plain_unit(text: str) -> bool:
    """Whether a text is a unit wherever it stands, as `in`, `day` and `200 °C` are not."""
    usual = (
        text in USUAL_UNITS and len(text) > 1 and text not in ("in", "min", "day", "days", "year", "years")
    )
    return usual or (looks_like_unit(text) and not text[0].isdigit())


def parts_of(line: str) -> list[str]:
    """A line such as `Oven = °C`, `Oven (°C)` or `Oven in °C`, in its parts."""
    return [text for part in re.split(r"[=,;|()\[\]]|:\s*(?![\\/\d])| in ", line) if (text := part.strip())]


def units_in(line: str) -> list[str]:
    """Those that stand anywhere in a line. A lone C or F counts only beside a word for temperature."""
    texts = (text.rstrip(".") for part in parts_of(line) for text in (part, *part.split()))
    of_heat = re.search("temp|scale", line, re.IGNORECASE)
    return [text for text in texts if is_plain_unit(text) and (len(text) > 1 or (of_heat and text.isupper()))]


def is_other_word(text: str) -> bool:
    """Whether it is something else that headings hold: a statistic, a data type, a name."""
    return bool(_NO_UNIT.fullmatch(text)) and not looks_like_unit(text)


def unbracketed(text: str) -> str:
    found = _BRACKETS.fullmatch(text := text.strip())
    return "".join(filter(None, found.groups())).strip() if found else text


def set_apart(title: str) -> Iterator[str]:
    """The parts of a title that stand in brackets, or after a comma: `Temp, °C (S/N 4)`."""
    title = title.translate(WIDE_BRACKETS)
    inside = ["".join(parts) for parts in _BRACKETS.findall(title)]
    after = re.split(r"[,;|]| [-/] ", _BRACKETS.sub("", title))[1:]
    parts = (part.strip() for text in (*inside, *after) for part in text.split(","))
    return (part for part in parts if part and not is_other_word(part))


def endings(title: str) -> Iterator[tuple[str, str]]:
    """Each way to cut `Speed_m_per_min` or `TempC` into a name and a few last words, the longest first."""
    title = re.sub(r"(?<=[a-z])(?=°|Deg[CF]$|[CF]$)", " ", _BRACKETS.sub("", title).strip())
    words = re.split(r"[\s_,]+|\.(?=\w{3})", title)
    while words and words[-1].casefold() in ("avg", "mean", "pv", "value"):
        words.pop()
    for cut in range(max(1, len(words) - 3), len(words)):
        yield " ".join(words[:cut]), " ".join(words[cut:])
