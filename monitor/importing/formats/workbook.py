"""An xlsx sheet as rows of text, each cell as its user sees it."""

import posixpath
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import reduce
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from monitor.importing.formats.cells import Chunk, Exact, Row, chunked
from monitor.importing.options import MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, Question
from monitor.plant.errors import InputError, suggestion

_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)\d+"[^>/]*>')
_ROW = re.compile(rb'<(?:\w+:)?c [^>]*?\br="[A-Z]+(\d+)"[^>/]*>')
_EMPTY = re.compile(rb"<(?:\w+:)?(?:c|row|dimension|mergeCell)\b[^>]*/>")
_PLACE = re.compile(rb'(<(?:\w+:)?(?:c|row) [^>]*?\br=")([A-Z]*)(\d+)"')
_ALWAYS_SPANNED = 100_000
"""Cells. A sheet that spans more, and mostly empty rows or columns, is closed up first."""
_EACH: Sequence[int] = range(2**31)
_LITERAL = re.compile(r'"[^"]*"|\\.|_.')
_BUILT_IN_PERCENT = {"9", "10"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError, CalamineError)


class WorkbookCells:
    """Calamine gives the values. It does not say that 0.048 is shown as 4.8%, or tell #N/A from a blank,
    and it allocates the sheet's whole rectangle; so the sheet's XML is looked over first.
    """

    delimiter = ""

    def __init__(self, path: Path, sheet: str | None) -> None:
        self.name = str(path)
        self.share = 0.0
        self.cut_off: set[int] = set()
        self._percents: set[tuple[int, int]] = set()
        self._errors: set[tuple[int, int]] = set()
        try:
            with zipfile.ZipFile(path) as archive:
                self._check_archive(archive)
                title, member = self._chosen_sheet(archive, sheet)
                rows, columns = self._look_over(archive, member)
                spanned = max(rows, default=0) * (max(columns, default=0) + 1)
                sparse = spanned > max(_ALWAYS_SPANNED, 1.5 * len(rows) * len(columns))
                self._rows, self._columns = (rows, columns) if sparse else (_EACH[1:], _EACH)
                with (
                    _closed_up(archive, member, rows, columns) if sparse else path.open("rb") as file,
                    CalamineWorkbook.from_filelike(file) as workbook,
                ):
                    self._sheet = workbook.get_sheet_by_name(title)
        except (*_DAMAGE, OSError, RuntimeError):
            raise InputError(f"{path}: the workbook is cut off or damaged; save it again") from None
        self.form = f"workbook, sheet {title!r}"

    def rows(self) -> Iterator[tuple[int, Row]]:
        if self._sheet.end is None:
            return
        height, width = (last + 1 for last in self._sheet.end)
        for done, (number, values) in enumerate(zip(self._rows, self._sheet.iter_rows(), strict=False), 1):
            self.share = done / height
            row = [""] * (width - len(values)) + [_text(value) for value in values]
            for place, cell in enumerate(row if self._percents or self._errors else ()):
                if (number, self._columns[place]) in self._errors:
                    row[place] = "#N/A"
                elif (number, self._columns[place]) in self._percents and isinstance(cell, Exact):
                    row[place] = Exact(f"{float(cell) * 100:.15g}%")
            yield number, row

    def chunks(self, after: int, width: int) -> Iterator[Chunk]:
        return chunked(self.rows(), after)

    def _check_archive(self, archive: zipfile.ZipFile) -> None:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{self.name}: a zip file, but no .xlsx workbook; unpack it, or save it as .xlsx"
            )
        if sum(member.file_size for member in archive.infolist()) > MOST_WORKBOOK_BYTES:
            raise InputError(
                f"{self.name}: unpacks to more than {MOST_WORKBOOK_BYTES // 10**9} GB; save it as CSV"
            )

    def _chosen_sheet(self, archive: zipfile.ZipFile, wanted: str | None) -> tuple[str, str]:
        """The title and member of the one that is named, or else of the only visible one with a table."""
        sheets = list(_sheets(archive))
        if wanted is not None:
            named = [sheet for sheet in sheets if sheet[0].casefold() == wanted.casefold()]
            if not named:
                known = [title for title, *_ in sheets]
                raise InputError(f"{self.name}: no sheet {wanted!r}; {suggestion(wanted, known)}")
        else:
            named = [sheet for sheet in sheets if sheet[2] and _holds_table(archive, sheet[1])]
        if not named:
            raise InputError(f"{self.name}: no sheet holds a table; export it again")
        if len(named) > 1:
            titles = [title for title, *_ in named]
            problem = f"{self.name}: several sheets hold tables ({', '.join(map(repr, titles))})"
            raise Question(problem, "--sheet", titles)
        return named[0][:2]

    def _look_over(self, archive: zipfile.ZipFile, member: str) -> tuple[Sequence[int], Sequence[int]]:
        """The rows and the columns that hold anything."""
        styles = "|".join(_percent_styles(archive))
        rows: set[int] = set()
        columns: set[int] = set()
        for xml in _pieces(archive, member):
            columns.update(map(_column_number, set(_COLUMN.findall(xml))))
            rows.update(map(int, set(_ROW.findall(xml))))
            if len(rows) * len(columns) > MOST_WORKBOOK_CELLS:
                raise InputError(
                    f"{self.name}: the sheet spans more than {MOST_WORKBOOK_CELLS:,} cells; save it as CSV"
                )
            if b't="e"' in xml:
                self._errors.update(_cells_with('t="e"', xml))
            if styles:
                self._percents.update(_cells_with(f's="(?:{styles})"', xml))
        return sorted(rows), sorted(columns)


def _closed_up(
    archive: zipfile.ZipFile, member: str, rows: Sequence[int], columns: Sequence[int]
) -> IO[bytes]:
    """A copy of the workbook in which one sheet has only these rows and columns, side by side."""
    new_rows = {row: b"%d" % new for new, row in enumerate(rows, 1)}
    new_columns = {_letters(column): _letters(new) for new, column in enumerate(columns)}

    def moved(found: re.Match[bytes]) -> bytes:
        return found[1] + new_columns.get(found[2], b"") + new_rows.get(int(found[3]), b"1") + b'"'

    file = tempfile.TemporaryFile()  # noqa: SIM115
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            with copy.open(name, "w") as target, archive.open(name) as source:
                if name == member:
                    target.writelines(_PLACE.sub(moved, _EMPTY.sub(b"", x)) for x in _pieces(archive, name))
                else:
                    shutil.copyfileobj(source, target)
    file.seek(0)
    return file


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str, bool]]:
    """Each sheet's title, its member of the archive, and whether it is visible."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = {link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = {key.rpartition("}")[2]: value for key, value in sheet.attrib.items()}["id"]
        yield sheet.attrib["name"], members[link], sheet.get("state", "visible") == "visible"


def _holds_table(archive: zipfile.ZipFile, member: str) -> bool:
    xml = next(_pieces(archive, member), b"")
    return len(set(_COLUMN.findall(xml))) > 1 and len(set(_ROW.findall(xml))) > 1


def _percent_styles(archive: zipfile.ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT | {
        custom.get("numFmtId")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERAL.sub("", custom.get("formatCode", ""))
    }
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return [str(number) for number, style in enumerate(cell_styles) if style.get("numFmtId") in formats]


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Each ends with a tag's end."""
    with archive.open(member) as file:
        rest = b""
        while more := file.read(1 << 20):
            end = more.rfind(b">") + 1 or len(more)
            yield rest + more[:end]
            rest = more[end:]


def _cells_with(attribute: str, xml: bytes) -> Iterator[tuple[int, int]]:
    pattern = rf'<(?:\w+:)?c(?=[^>]* {attribute})[^>]* r="([A-Z]+)(\d+)"'.encode()
    return ((int(row), _column_number(letters)) for letters, row in re.findall(pattern, xml))


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0) - 1


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([ord("A") + column % 26])


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        return str(value) if value.days < 1 else Exact(repr(value / timedelta(days=1)))
    if isinstance(value, date | time | datetime):
        return value.isoformat()
    return str(value)
