"""Column and tag names, compared as people mean them."""

import re
import unicodedata
from collections.abc import Iterable

from monitor.plant.wording.phrases import first_few

_PROVIDER = re.compile(r"^\s*\[[^\]]*\](?=\s*\S)")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_PUNCTUATION = re.compile(r"[^\w\0]|_")
_BRACKETED = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])\s*", re.DOTALL)
WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")


def name_key(name: str) -> str:
    """A name for comparing: without letter case, spacing, punctuation or Ignition's `[provider]`.

    TT-1.11 is not TT-11.1.
    """
    name = unicodedata.normalize("NFKC", _PROVIDER.sub("", name)).casefold()
    return _PUNCTUATION.sub("", _BETWEEN_DIGITS.sub("\0", name))


def split_unit(name: str) -> tuple[str, str]:
    """`Speed (m/min)` as its name and its unit, which is "" if there is none."""
    if found := _BRACKETED.fullmatch(name.translate(WIDE_BRACKETS)):
        return found[1].strip(), (found[2] or found[3] or "").strip()
    if (name := name.strip()).endswith("%") and len(name) > 1:
        return name[:-1].rstrip(" ,_"), "%"
    return name, ""


def bare_key(name: str) -> str:
    """The `name_key` of a name without its unit."""
    return name_key(split_unit(name)[0])


def quoted(cell: str) -> str:
    """A cell for a message: short, and with no control codes."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def words_of(text: str) -> str:
    """A title such as `PeriodEnd` or `QC_code` as words in lower case."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", text).strip().casefold()


def some_of(cells: Iterable[str], most: int = 8) -> str:
    """Some cells for a message."""
    return first_few([quoted(cell) for cell in cells], most)


def names_line(cell: str) -> bool:
    """Whether a cell names a line, as `L2` and `Line 2` do, whether or not the plant has it."""
    return re.fullmatch(r"l(ine)?\d\d?", name_key(cell)) is not None
