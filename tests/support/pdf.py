"""The words of a PDF, read without a system package.

It knows only the plain form that Typst writes. `tests/documents/test_pdf.py` holds it to poppler.

A page is a series of runs. Each has a place, a font and glyph numbers, and the font's ToUnicode table gives
the characters of each glyph. A run that begins just where the last one ended continues its word, as when the
font changes for the ₂ of inH₂O. Any other run begins a new word.
"""

import codecs
import math
import re
import subprocess
import zlib
from dataclasses import dataclass
from functools import reduce

from tests.support.needs import program

_OBJECT = re.compile(rb"(\d+) 0 obj\n(.*?)\n(stream|endobj)\n", re.DOTALL)
_RUN = re.compile(
    rb"(?P<a>\S+) (?P<b>\S+) \S+ \S+ (?P<x>\S+) (?P<y>\S+) cm[^\n]*\nBT(?P<steps>.*?)\sET\n", re.DOTALL
)
_STRING = reduce(lambda inner, _: rb"(?:\\.|[^\\()]|\(%s\))*" % inner, range(8), b"")
"""Brackets that pair up are not escaped, and may nest."""
_STEP = re.compile(
    rb"/(?P<font>\w+) (?P<size>\S+) Tf"
    rb"|(?P<along>\S+) \S+ Tm"
    rb"|/ActualText(?:<FEFF(?P<actual>\w+)>|\((?P<plain>[^()]*)\)).*?EMC"
    rb"|\((?P<glyphs>%s)\)(?P<kerning>-?[\d.]+)?" % _STRING,
    re.DOTALL,
)
_TOUCHING = 1.5
"""In points: more than kerning, and less than a space."""


@dataclass(frozen=True)
class _Font:
    characters: dict[int, str]
    widths: dict[int, float]


def pdf_pages(path):
    """Each page's words in the order in which they were set, with one space between them."""
    document = _Document(path.read_bytes())
    return [" ".join(document.text(page).split()) for page in document.pages()]


def pdf_text(path):
    return " ".join(pdf_pages(path))


def poppler_text(path, *options):
    text = subprocess.check_output([program("pdftotext", "poppler-utils"), *options, path, "-"], text=True)
    return " ".join(text.split())


class _Document:
    def __init__(self, content):
        self._objects, self._streams = {}, {}
        place = 0
        while found := _OBJECT.search(content, place):
            number, place = found[1], found.end()
            self._objects[number] = found[2]
            if found[3] == b"stream":
                start, place = place, place + int(re.search(rb"/Length (\d+)", found[2])[1])
                self._streams[number] = content[start:place]

    def pages(self):
        (tree,) = (body for body in self._objects.values() if b"/Type/Pages" in body)
        return re.findall(rb"(\d+) 0 R", tree.partition(b"/Kids")[2])

    def text(self, page):
        resources = self._objects[self._link(page, b"Resources")]
        listed = resources.partition(b"/Font<<")[2].partition(b">>")[0]
        fonts = {name: self._font(number) for name, number in re.findall(rb"/(\w+) (\d+) 0 R", listed)}
        text, end = "", (math.inf, math.inf)
        for run in _RUN.finditer(self._stream(page, b"Contents")):
            x, y, across, up = (float(number) for number in run.group("x", "y", "a", "b"))
            words, width = _read_run(run["steps"], fonts)
            if math.dist(end, (x, y)) > _TOUCHING:
                text += " "
            text += words
            end = x + width * across, y + width * up
        return text

    def _font(self, number):
        table = self._stream(number, b"ToUnicode").decode().partition("endcodespacerange")[2]
        characters = {
            int(glyph, 16): bytes.fromhex(letters).decode("utf-16-be")
            for glyph, letters in re.findall(r"<(\w+)> <(\w+)>", table)
        }
        ranges = self._objects[self._link(number, b"DescendantFonts")].partition(b"/W[")[2]
        widths = {
            glyph: float(width)
            for first, last, width in re.findall(rb"(\d+) (\d+) ([\d.]+)", ranges)
            for glyph in range(int(first), int(last) + 1)
        }
        return _Font(characters, widths)

    def _link(self, number, key):
        return re.search(rb"/%s[ \[](\d+) 0 R" % key, self._objects[number])[1]

    def _stream(self, number, key):
        return zlib.decompress(self._streams[self._link(number, key)])


def _read_run(steps, fonts):
    """Its characters, and its width before any scaling."""
    words, width = "", 0.0
    for step in _STEP.finditer(steps):
        if step["font"]:
            font, size = fonts[step["font"]], float(step["size"])
        elif step["along"]:
            width = float(step["along"])
        elif step["actual"]:  # it stands for glyphs that the font's table cannot give
            words += bytes.fromhex(step["actual"].decode()).decode("utf-16-be")
        elif step["plain"]:
            words += step["plain"].decode()
        else:
            glyphs = _glyphs(step["glyphs"])
            words += "".join(font.characters[glyph] if glyph else "\ufffd" for glyph in glyphs)
            thousandths = sum(font.widths.get(glyph, 0) for glyph in glyphs) - float(step["kerning"] or 0)
            width += thousandths * size / 1000
    return words, width


def _glyphs(string):
    """Two bytes each. PDF's escapes are Python's, and those of the two brackets."""
    escaped = re.sub(rb"\\([()])|(\\.)", rb"\1\2", string)
    codes = codecs.decode(escaped, "unicode_escape").encode("latin-1")
    return [int.from_bytes(codes[place : place + 2]) for place in range(0, len(codes), 2)]
