"""Delimited text: gzip, the encoding and the separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

from monitor.collect.files.cells import Row
from monitor.collect.files.options import HEAD_ROWS, LONGEST_LINE, MOST_COLUMNS, MOST_PACKING, MOST_UNPACKED
from monitor.plant.errors import InputError

# In a tie the earlier wins, since a comma may also be a decimal mark.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_QUOTED = re.compile(r'"[^"]*"')
_TALLEST_ROW = 20
"""Lines. More than that is a stray quote that swallows the rows below it."""
_CHECK_EVERY = 100_000
_ALWAYS_UNPACKED = 20_000_000
_OR_WINDOWS = "woolwatch-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A file shows that it is not UTF-8 only at its first degree sign, which may be a million rows down.
codecs.register_error(_OR_WINDOWS, _as_windows_1252)


class TextCells:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.name = str(path)
        self.share = 0.0
        self._path = path
        self._packed = False
        self._ended = True
        with self._opened() as (_, stream):
            start = stream.read(4096)
        self._encoding = encoding or self._encoding_of(start)
        self._errors = _OR_WINDOWS if not encoding and self._encoding.startswith("utf-8") else "strict"
        with closing(self._lines()) as lines:
            head = list(islice(filter(str.strip, lines), HEAD_ROWS))
        if not head:
            raise InputError(f"{path}: the file is empty; export it again")
        self.delimiter = _delimiter_of(head)
        coding = "text" if self._errors == _OR_WINDOWS else f"{self._encoding.upper()} text"
        self.form = f"{'gzipped ' * self._packed}{coding} with {_DELIMITERS[self.delimiter]}"

    def rows(self) -> Iterator[tuple[int, Row]]:
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        number, width = 1, 0
        row: Row = []
        try:
            for row in reader:
                if reader.line_num - number >= _TALLEST_ROW:
                    raise self._unclosed(number)
                if len(row) > MOST_COLUMNS:
                    raise InputError(
                        f"{self.name}, row {number}: more than {MOST_COLUMNS:,} columns; export fewer tags"
                    )
                if not self._ended and 1 < len(row) < width:
                    row[-1] = ""  # the file was cut off, perhaps in the middle of this number
                yield number, row
                last, number, width = number, reader.line_num + 1, len(row)
        except csv.Error:
            raise self._unclosed(number) from None
        if row:
            raise self._unclosed(last)

    def _lines(self) -> Generator[str, None, None]:
        """Each line, and then an empty one, which only a quote left open can swallow."""
        with self._opened() as (file, stream):
            size = max(1, self._path.stat().st_size)
            text = io.TextIOWrapper(stream, self._encoding, self._errors)
            number = read = checked = 0
            while line := text.readline(LONGEST_LINE + 1):
                number += 1
                read += len(line)
                if len(line) > LONGEST_LINE:
                    raise InputError(
                        f"{self.name}, row {number}: longer than {LONGEST_LINE:,} characters;"
                        " is this a table with a row a line?"
                    )
                if read - checked > _CHECK_EVERY:
                    checked, self.share = read, file.tell() / size
                    self._check_size(read, file.tell())
                self._ended = line[-1] == "\n"
                yield line
            yield "\n"

    def _check_size(self, unpacked: int, packed: int) -> None:
        if unpacked > min(MOST_UNPACKED, max(_ALWAYS_UNPACKED, MOST_PACKING * packed)):
            raise InputError(
                f"{self.name}: unpacks to more than {MOST_PACKING} times its size or {MOST_UNPACKED // 10**9}"
                " GB; if it is history, unpack it or export shorter periods"
            )

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], io.BufferedReader | gzip.GzipFile]]:
        try:
            with self._path.open("rb") as file:
                self._packed = file.peek(2).startswith(b"\x1f\x8b")
                yield file, gzip.GzipFile(fileobj=file) if self._packed else file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{self.name}: the gzip file is cut off or damaged; copy it again") from None
        except UnicodeError:
            raise InputError(
                f"{self.name}: not {self._encoding} text throughout; copy it again, or give its --encoding"
            ) from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None

    def _encoding_of(self, start: bytes) -> str:
        for mark, encoding in _MARKS.items():
            if start.startswith(mark):
                return encoding
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if even or odd:
            raise InputError(f"{self.name}: neither text nor a workbook; export it as CSV or .xlsx")
        return "utf-8"

    def _unclosed(self, number: int) -> InputError:
        return InputError(f'{self.name}, row {number}: a quote (") opens and is not closed; remove it')


def _delimiter_of(head: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    lines = [_QUOTED.sub("", line) for line in head]

    def agreeing(delimiter: str) -> tuple[int, int]:
        counts = Counter(count for line in lines if (count := line.count(delimiter)))
        return counts.total() * 2 > len(lines), max(counts.values(), default=0)

    best = max(_DELIMITERS, key=agreeing)
    return best if any(agreeing(best)) else ","
