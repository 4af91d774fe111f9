"""Delimited text: gzip, the encoding and the separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter, deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from monitor.importing.formats.cells import Cells, Chunk, Row, chunked
from monitor.importing.formats.columnar import column_chunk
from monitor.importing.options import HEAD_ROWS, LONGEST_LINE, MOST_COLUMNS, MOST_PACKING, MOST_UNPACKED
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
_CLOCK = re.compile(r"\d:\d\d")
_FIRST_BLOCK, _BLOCK = 100_000, 4_000_000
"""Characters that are read at once."""
_COLUMNAR_FROM = 1_000_000
"""Characters in a block. A file without so large a one is read row by row."""
_CUT = "\0"
"""Stands for the last cell of a row that a power cut left unfinished."""
_ALWAYS_UNPACKED = 20_000_000
_OR_WINDOWS = "woolwatch-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A file shows that it is not UTF-8 only at its first degree sign, which may be a million rows down.
codecs.register_error(_OR_WINDOWS, _as_windows_1252)


class TextCells(Cells):
    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__(path)
        self.delimiter = ","
        self._path = path
        self._packed = False
        with self._opened() as (_, stream):
            start = stream.read(4096)
        self._encoding = encoding or self._encoding_of(start)
        self._errors = _OR_WINDOWS if not encoding and self._encoding.startswith("utf-8") else "strict"
        head: list[str] = []
        with closing(self._blocks()) as blocks:
            while len(head) < HEAD_ROWS and (found := next(blocks, None)):
                head += filter(str.strip, found[1].split("\n", 2 * HEAD_ROWS)[: 2 * HEAD_ROWS])
        if not head:
            raise InputError(f"{path}: the file is empty; export it again")
        self.delimiter = _delimiter_of(head[:HEAD_ROWS])
        coding = "text" if self._errors == _OR_WINDOWS else f"{self._encoding.upper()} text"
        self.form = f"{'gzipped ' if self._packed else ''}{coding} with {_DELIMITERS[self.delimiter]}"

    def rows(self) -> Iterator[tuple[int, Row]]:
        blocks, above = self._blocks(), Row()
        for numbers, text in blocks:
            yield from self._rows(numbers.start, text, blocks, above)

    def chunks(self, after: int, width: int) -> Iterator[Chunk]:
        blocks, above, large = self._blocks(), Row(), False
        for numbers, text in blocks:
            large = large or len(text) >= _COLUMNAR_FROM
            whole_rows = numbers.start > after and text.endswith("\n")
            if large and whole_rows and (chunk := column_chunk(text, numbers, self.delimiter, width)):
                above[:] = chunk.row(-1)
                yield chunk
            else:
                yield from chunked(self._rows(numbers.start, text, blocks, above), after)

    def _rows(
        self, first: int, text: str, blocks: Iterator[tuple[range, str]], above: Row
    ) -> Iterator[tuple[int, Row]]:
        """Those of one block, and of the next if a quoted cell runs on into it. `above` is kept the last."""
        waiting, number, ended = deque(io.StringIO(text)), first, text.endswith("\n")

        def lines() -> Iterator[str]:
            while waiting:
                if len(line := waiting.popleft()) > LONGEST_LINE:
                    raise self._too_long(number)
                yield line
                if not waiting:
                    waiting.extend(io.StringIO(next(blocks, (None, ""))[1]))
            raise self._unclosed(number)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            while waiting:
                row = next(reader)
                if first + reader.line_num - number > _TALLEST_ROW:
                    raise self._unclosed(number)
                if len(row) > MOST_COLUMNS:
                    raise InputError(
                        f"{self.name}, row {number}: more than {MOST_COLUMNS:,} columns; export fewer tags"
                    )
                if row and (not ended or row[-1] == _CUT):
                    self._check_end(number, row, above)
                yield number, row
                above[:], number = row, first + reader.line_num
        except csv.Error:
            raise self._unclosed(number) from None

    def _check_end(self, number: int, row: Row, above: Row) -> None:
        """Of a row with no line end. Its last number may lack digits."""
        if row[-1] == _CUT or 1 < len(row) < len(above):
            row[-1] = ""
            self.cut_off.add(number)
        elif above and row[0][:1] == above[0][:1] and (len(row), len(row[-1])) < (len(above), len(above[-1])):
            self.cut_off.add(number)

    def _blocks(self) -> Generator[tuple[range, str], None, None]:
        """Whole lines, with their numbers. A last line that has no end is a block of its own."""
        with self._opened() as (file, stream):
            size = max(1, self._path.stat().st_size)
            reader = io.TextIOWrapper(stream, self._encoding, self._errors)
            number, read, rest = 1, 0, ""
            while more := reader.read(_BLOCK if read else _FIRST_BLOCK):
                read, self.share = read + len(more), file.tell() / size
                self._check_size(read, file.tell())
                if end := more.rfind("\n") + 1:
                    text = self._without_nuls(rest + more[:end])
                    yield (numbers := range(number, number + text.count("\n"))), text
                    number, rest = numbers.stop, ""
                if len(rest := re.sub("\0+", "\0", rest + more[end:])) > LONGEST_LINE:
                    raise self._too_long(number)
            for last, line in enumerate(io.StringIO(self._without_nuls(rest)), number):
                yield range(last, last + 1), line

    def _without_nuls(self, text: str) -> str:
        """They pad a cell, or stand where a power cut lost what was being written."""

        def broken_off(found: re.Match[str]) -> str:
            return found[1] and f"{found[1][: found[1].rfind(self.delimiter) + 1]}{_CUT}\n"

        if "\0" not in text:
            return text
        text = re.sub(f'\0(?=["\n{self.delimiter}])', "", re.sub("\0+", "\0", text))
        return re.sub("(?<![^\n\0])([^\n\0]*)\0", broken_off, text)

    def _too_long(self, number: int) -> InputError:
        return InputError(
            f"{self.name}, row {number}: longer than {LONGEST_LINE:,} characters;"
            " is this a table with a row a line?"
        )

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
        text = start.rstrip(b"\0")
        even, odd = text[0::2].count(0), text[1::2].count(0)
        if max(even, odd) > len(text) / 4 > 10 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if b"\0" in start and re.search(rb"[\x01-\x08\x0e-\x1a]", start):  # NULs alone tell of a power cut
            raise InputError(f"{self.name}: neither text nor a workbook; export it as CSV or .xlsx")
        return "utf-8"

    def _unclosed(self, number: int) -> InputError:
        return InputError(f'{self.name}, row {number}: a quote (") opens and is not closed; remove it')


def _delimiter_of(head: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells, and is not only part of a time."""
    lines = [_QUOTED.sub("", line) for line in head]
    timed = [line for line, whole in zip(lines, head, strict=True) if _CLOCK.search(whole)]
    data = timed if 4 * len(timed) > len(lines) > 8 else lines  # export details may have another separator

    def agreeing(delimiter: str) -> tuple[bool, bool, int]:
        counts = Counter(count for line in data if (count := line.count(delimiter)))
        in_header = any(delimiter in line and not _CLOCK.search(line) for line in lines)
        return counts.total() * 2 > len(data), in_header, max(counts.values(), default=0)

    best = max(_DELIMITERS, key=agreeing)
    return best if any(agreeing(best)) else ","
