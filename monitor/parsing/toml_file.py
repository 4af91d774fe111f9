"""TOML as editors save it, Notepad included."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from monitor.plant.errors import InputError

STRING = r"""\"{3}(?:[^\\]|\\[\s\S])*?\"{3,5}|'{3}[\s\S]*?'{3,5}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
COMMENT = r"#[^\n]*"

_LARGEST = 20_000_000
_LONGEST = {"text": 10_000, "bare": 500}
_DEEPEST = 32
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")
_BACKSLASH_PATH = re.compile(
    r'"[A-Za-z]:\\[^\\]|(?:_dir|_file|folder|certificate|_key|_port)\s*=\s*"[^"\\]*\\[^\\]'
)


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > _LARGEST:
        raise InputError(f"{path}: it is over {_LARGEST // 10**6} MB, which no config is")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        return _ODD_SPACES.sub(" ", re.sub(r"\r+\n?", "\n", text)).rstrip("\x1a")
    raise InputError(
        f"{path}: its encoding is mixed, or not one of UTF-8, UTF-16 and Windows-1252; use UTF-8"
    )


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    _refuse_past_limits(text, path)
    lines = text.split("\n")
    # Checked first, because "C:\temp" is valid TOML, with a tab in it.
    for number, line in enumerate(lines, 1):
        if _BACKSLASH_PATH.search(line.partition("#")[0]):
            raise InputError(
                f"{path}: line {number}: a backslash in a path; write / instead, or put it in 'single quotes'"
            )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        raise InputError(
            f"{path}: {error}{_hint(lines[int(place[1]) - 1] if place else lines[-1])}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply") from None


def _refuse_past_limits(text: str, path: Path) -> None:
    """The cost of reading a key or a value grows with the square of its length."""
    plain = r"""[^\s"'#=,\[\]{}]++"""
    dots = 0
    for part in re.finditer(rf"{COMMENT}|(?P<text>{STRING})|(?P<bare>{plain})|[^ \t]", text):
        if part[0] in ('"', "'"):
            return  # a quote that is never closed: the parser stops here too, and says why
        dots = dots + (part["bare"] or "").count(".") if part.lastgroup else 0
        longest = _LONGEST.get(part.lastgroup or "", _LARGEST)
        if dots >= _DEEPEST or len(part[0]) > longest:
            what = f"{_DEEPEST} parts" if dots >= _DEEPEST else f"{longest:,} characters"
            line = text.count("\n", 0, part.start()) + 1
            raise InputError(f"{path}: line {line}: a key or value has more than {what}; shorten it")


def _encodings(data: bytes) -> tuple[str, ...]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if b"\0" in data[:2]:
        return ("utf-16-be" if data[0] == 0 else "utf-16-le",)
    # Windows-1252 decodes nearly anything, so it is ruled out by what Western text never holds.
    return ("utf-8-sig",) if _NOT_WESTERN.search(data) else ("utf-8-sig", "cp1252")


def _hint(line: str) -> str:
    line = line[:1000]
    if curly := re.search("[“”„‘’]", line):
        return (
            f'; the line has a curly quote ({curly[0]}), as word processors make; type a straight " instead'
        )
    if "\\" in line:
        return "; the line has a backslash; double it, or put the text in 'single quotes'"
    if re.search(r"=\s*[\d.]+ *[A-Za-z%°]", line):
        return '; a quantity goes in quotes, such as "8 ft"'
    if re.search(r"=\s*(?!true\b|false\b)[A-Za-z°%]", re.sub(r'"[^"]*"|#.*', "", line)):
        return '; text goes in quotes, such as "kPa"'
    if re.search(r"=\s*\d+,\d", line):
        return "; write a decimal point, not a comma"
    return ""
