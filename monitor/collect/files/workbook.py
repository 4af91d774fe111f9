"""An xlsx sheet as rows of text, each cell as its user sees it."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from monitor.collect.files.cells import Exact, Row
from monitor.collect.files.options import MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS
from monitor.plant.errors import InputError, suggestion

_COLUMN = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)\d+"[^>/]*>')
_ROW = re.compile(rb'<(?:\w+:)?c [^>]*?\br="[A-Z]+(\d+)"[^>/]*>')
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
        self._percents: set[tuple[int, int]] = set()
        self._errors: set[tuple[int, int]] = set()
        try:
            with zipfile.ZipFile(path) as archive:
                self._check_archive(archive)
                title = self._chosen_sheet(archive, sheet)
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
                self._sheet = workbook.get_sheet_by_name(title)
        except (*_DAMAGE, OSError, RuntimeError):
            raise InputError(f"{path}: the workbook is cut off or damaged; save it again") from None
        self.form = f"workbook, sheet {title!r}"

    def rows(self) -> Iterator[tuple[int, Row]]:
        if self._sheet.end is None:
            return
        height, width = (last + 1 for last in self._sheet.end)
        for number, values in enumerate(self._sheet.iter_rows(), 1):
            self.share = number / height
            row = [""] * (width - len(values)) + [_text(value) for value in values]
            for column, cell in enumerate(row if self._percents or self._errors else ()):
                if (number, column) in self._errors:
                    row[column] = "#N/A"
                elif (number, column) in self._percents and isinstance(cell, Exact):
                    row[column] = Exact(f"{float(cell) * 100:.15g}%")
            yield number, row

    def _check_archive(self, archive: zipfile.ZipFile) -> None:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{self.name}: a zip file, but no .xlsx workbook; unpack it, or save it as .xlsx"
            )
        if sum(member.file_size for member in archive.infolist()) > MOST_WORKBOOK_BYTES:
            raise InputError(
                f"{self.name}: unpacks to more than {MOST_WORKBOOK_BYTES // 10**9} GB; save it as CSV"
            )

    def _chosen_sheet(self, archive: zipfile.ZipFile, wanted: str | None) -> str:
        """The one that is named, or else the only visible one that holds a table."""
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
            titles = ", ".join(repr(title) for title, *_ in named)
            raise InputError(f"{self.name}: several sheets hold tables ({titles}); name one with --sheet")
        self._look_over(archive, named[0][1])
        return named[0][0]

    def _look_over(self, archive: zipfile.ZipFile, member: str) -> None:
        styles = "|".join(_percent_styles(archive))
        height = width = 0
        for xml in _pieces(archive, member):
            width = max([width, *map(_column_number, set(_COLUMN.findall(xml)))])
            height = max([height, *map(int, set(_ROW.findall(xml)))])
            if height * (width + 1) > MOST_WORKBOOK_CELLS:
                raise InputError(
                    f"{self.name}: the sheet spans more than {MOST_WORKBOOK_CELLS:,} cells; save it as CSV"
                )
            if b't="e"' in xml:
                self._errors.update(_cells_with('t="e"', xml))
            if styles:
                self._percents.update(_cells_with(f's="(?:{styles})"', xml))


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
    """They overlap, so that each tag is whole in one of them."""
    with archive.open(member) as file:
        piece = b""
        while more := file.read(1 << 20):
            yield (piece := piece[-200:] + more)


def _cells_with(attribute: str, xml: bytes) -> Iterator[tuple[int, int]]:
    pattern = rf'<(?:\w+:)?c(?=[^>]* {attribute})[^>]* r="([A-Z]+)(\d+)"'.encode()
    return ((int(row), _column_number(letters)) for letters, row in re.findall(pattern, xml))


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0) - 1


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
