"""What each column of a file of history is for: a value, a tag, a key, a unit or a quality."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from monitor.importing.layout import quality
from monitor.importing.layout.heading import Heading
from monitor.importing.layout.labels import UNIT_TITLE, Labels
from monitor.importing.layout.layout import Timing, ValueColumn
from monitor.importing.layout.quality import Certainty
from monitor.importing.names import (
    bare_key,
    column_named,
    columns_named,
    names_line,
    quoted,
    some_of,
    split_unit,
)
from monitor.importing.numbers import is_figure
from monitor.importing.options import FileOptions, Question
from monitor.importing.targets import Signals
from monitor.importing.unit_words import looks_like_unit

_TAG_NAMES = (
    "tagname", "tag", "tagpath", "varname", "name", "signal", "pointname", "point", "pipoint", "path",
    "variable", "field", "item", "itemid", "tagid", "sensor", "parameter", "channel", "signalid", "id",
    "datasource", "series", "metric", "attribute", "nodeid", "tagindex",
)  # fmt: skip
_VALUE_NAMES = ("value", "varvalue", "val", "floatvalue", "realvalue", "tagvalue", "reading", "wert")
_OTHER_VALUE_NAMES = ("vvalue", "intvalue", "stringvalue")
_VALUE_WORD = re.compile(r"value|val$|avg|average|mean|result")
_VALUE_ENDING = re.compile(
    r"(?:[\W_]+(?:valuey?|val|wert)|(?<=[a-z\d])Value)(?=\s*(?:[(\[].*)?$)", re.IGNORECASE
)


@dataclass(frozen=True)
class Roles:
    values: tuple[ValueColumn, ...]
    tag: int | None
    keys: tuple[int, ...]
    qualities: dict[int, Certainty]
    unused: tuple[str, ...]


class RoleFinder:
    """Each step takes its columns out of those that are still open."""

    def __init__(self, heading: Heading, timing: Timing, options: FileOptions, signals: Signals) -> None:
        self._heading, self._timing, self._options, self._signals = heading, timing, options, signals
        self._titles = heading.titles
        self._keys = list(map(bare_key, heading.titles))
        self._ignored = columns_named(heading.file, heading.titles, options.ignore_column)
        self._open = [c for c in range(len(self._keys)) if c not in timing.places | self._ignored]
        self._qualities: dict[int, Certainty] = {}
        self._is_signal = cache(lambda name: bool(name and signals.named(name)))
        self._labels = Labels(heading, timing.places, self._is_signal, signals.is_unit)
        self._key_finder = KeyFinder(heading, timing, self._is_numeric)

    def roles(self) -> Roles:
        tag, value = self._tag_and_value()
        if tag is None or value is None:
            return self._wide()
        self._take(tag, value)
        spares = self._take(*(c for c in self._open if self._keys[c] in _OTHER_VALUE_NAMES))
        units = self._take(
            *[*filter(self._is_unit_column, self._open), *filter(self._holds_units, self._open)][:1]
        )
        column = ValueColumn(
            place=value,
            name="",
            unit=self._labels.unit(value),
            labels=self._labels.of(value, self._titles[value]),
            unit_column=None if self._options.ignore_units else next(iter(units), None),
            qualities=self._long_qualities(),
            spares=spares,
        )
        keys = self._take(*self._key_finder.among(self._open, tag))
        unused = (*(self._titles[c] for c in sorted({*self._open, *self._ignored})), *self._labels.unused())
        return Roles((column,), tag, keys, self._qualities, tuple(filter(None, unused)))

    def _tag_and_value(self) -> tuple[int | None, int | None]:
        """Both, if the file is long."""
        options = self._options
        titled = [c for name in _TAG_NAMES for c in self._open if self._keys[c] == name]
        texts = [column for column in self._open if not self._is_numeric(column)]
        naming = (c for c in (*titled, *texts) if any(map(self._is_signal, set(self._heading.cells(c)))))
        tag = self._named(options.tag_column) if options.tag_column else next(naming, None)
        names = (*_VALUE_NAMES, *_OTHER_VALUE_NAMES)
        value = next((c for name in names for c in self._open if self._keys[c] == name), None)
        value = self._named(options.value_column) if options.value_column else value
        known = [column for column in self._open if self._is_signal(self._titles[column])]
        sure = tag is not None
        if not sure and value not in known:
            tag = next((column for column in titled if not counts_rows(self._heading.cells(column))), None)
        if tag is None or value is not None or (known and not options.tag_column):
            return tag, value
        numeric = [c for c in self._open if c != tag and self._is_numeric(c) and not self._is_aside(c)]
        likely = [column for column in numeric if _VALUE_WORD.search(self._keys[column])]
        if len(choices := (likely or numeric) if sure else likely) == 1 and (sure or len(numeric) == 1):
            return tag, choices[0]
        if sure and numeric:
            titles = [self._titles[column] for column in numeric]
            problem = f"{quoted(self._titles[tag])} names signals, whose values may be in {some_of(titles)}"
            raise Question(f"{self._heading.file}: {problem}", "--value-column", titles)
        return None, None

    def _long_qualities(self) -> tuple[int, ...]:
        titled = [c for name in quality.NAMES for c in self._open if self._keys[c] == name]
        kinds = {column: self._quality_kind(column, endings=True) for column in self._open}
        found = {
            column: kind for column, kind in kinds.items() if kind and (kind is Certainty.DOUBT or not titled)
        }
        self._qualities = dict.fromkeys(titled[:1], Certainty.QUALITY) | found
        return self._take(*self._qualities)

    def _wide(self) -> Roles:
        names = self._names()
        aside = [column for column in self._open if not self._is_signal(names[column])]
        own_units, own_qualities = self._own_columns(names, aside)
        units = self._take(*(c for c in aside if c in self._open and self._is_unit_column(c)))
        kinds = {c: kind for c in aside if c in self._open and (kind := self._quality_kind(c, endings=False))}
        self._qualities |= kinds
        self._take(*kinds)
        keys = self._take(*self._key_finder.among([c for c in self._open if c in aside], None))
        figures = [c for c in self._open if c not in aside or self._is_numeric(c)]
        unit_of = {} if self._options.ignore_units else self._unit_columns(units, figures, aside) | own_units
        judged = [*own_qualities, *self._owners(list(kinds), figures)]
        values = tuple(
            ValueColumn(
                place=column,
                name=name,
                unit=self._labels.unit(column)
                or ("" if column not in aside else self._labels.in_cells(column)),
                labels=self._labels.of(column, name),
                time=self._time_of(column),
                unit_column=unit_of.get(column),
                qualities=tuple(judge for value, judge in judged if value == column),
            )
            for column in self._open
            if (name := names[column])
        )
        unused = (*(self._titles[column] for column in sorted(self._ignored)), *self._labels.unused())
        return Roles(values, None, keys, self._qualities, unused)

    def _names(self) -> dict[int, str]:
        """Each column's title or, if the config lacks that, another heading that gives a further signal."""
        names = {column: self._titles[column] for column in self._open}
        given = {signal.id for name in names.values() for signal in self._signals.named(name)}
        numeric = [c for c in self._open if self._is_numeric(c) and not self._is_aside(c)]
        for column, title in names.items():
            if self._is_signal(title) or self._is_aside(column):
                continue
            others = list(self._labels.names(column, alone=numeric == [column]))
            for name in (_VALUE_ENDING.sub("", title), *others):
                if (found := {signal.id for signal in self._signals.named(name)}) and not found & given:
                    names[column], given = name, given | found
                    break
            else:
                if not title or self._titles.count(title) > 1:
                    names[column] = next(filter(None, map(str.strip, others)), title)
        return names

    def _own_columns(
        self, names: dict[int, str], aside: Sequence[int]
    ) -> tuple[dict[int, int], list[tuple[int, int]]]:
        """Units and qualities whose titles name their value, as `FT101 Status` does."""
        stems = {
            bare_key(spelling): column
            for column in self._open
            for text in (names[column], self._titles[column])
            for spelling in (re.sub(r"(?i)[\W_]+(pv|avg)$", "", text), _VALUE_ENDING.sub("", text), text)
        }
        units, qualities = {}, []
        for column in list(self._open):
            key = self._keys[column]
            splits = ((key[:cut], key[cut:]) for cut in range(1, len(key)))
            for stem, word in (pair for split in splits for pair in (split, split[::-1]) if pair[0] in stems):
                kind = quality.own_title_kind(word)
                if UNIT_TITLE.fullmatch(word) and column in aside:
                    units[stems[stem]] = column
                elif kind is Certainty.QUALITY or (kind and column in aside and self._may_judge(column)):
                    self._qualities[column] = Certainty.OWN_STATUS if kind is Certainty.STATUS else kind
                    qualities.append((stems[stem], column))
                else:
                    continue
                self._take(column)
                break
        for column in aside:
            if column in self._open and column - 1 in self._open and self._holds_units(column):
                units.setdefault(column - 1, *self._take(column))
        return units, qualities

    def _unit_columns(
        self, columns: Sequence[int], values: Sequence[int], aside: Sequence[int]
    ) -> dict[int, int]:
        """By value. One for the whole row is of those signals whose headings name no unit."""
        if len(columns) == 1 < len(values):
            values = [value for value in values if value not in aside] or values
            values = [v for v in values if not (self._labels.unit(v) or split_unit(self._titles[v])[1])]
        return dict(self._owners(columns, values))

    def _owners(self, columns: Sequence[int], values: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Each value with a column that tells of it. One that is alone under its title tells of the row."""
        titles = {column: self._keys[column].rstrip("0123456789\0") for column in columns}
        for title, count in Counter(titles.values()).items():
            alike = [column for column in columns if titles[column] == title]
            if count == len(values):
                yield from zip(values, alike, strict=True)
            elif count == 1 and self._keys[alike[0]] == title:
                yield from ((value, alike[0]) for value in values)
            else:
                yield from ((max(left), c) for c in alike if (left := [v for v in values if v < c]))

    def _is_unit_column(self, column: int) -> bool:
        """A `Unit` may also be a piece of equipment, and `Units` a count."""
        cells = set(self._heading.cells(column))
        named = any(len(cell) > 6 or cell[-1].isdigit() for cell in cells)
        equipment = self._keys[column] == "unit" and named and not any(map(self._labels.may_be_unit, cells))
        counts = len(cells) > 1 and all(map(is_figure, cells))
        return bool(UNIT_TITLE.fullmatch(self._keys[column].rstrip("0123456789"))) and not (
            equipment or counts
        )

    def _holds_units(self, column: int) -> bool:
        """Under a title that does not say so, its cells must be more than a word that is a unit too."""
        cells, key = set(self._heading.cells(column)), self._keys[column]
        is_unit = looks_like_unit if key else self._labels.may_be_unit
        if not cells or self._is_numeric(column) or UNIT_TITLE.fullmatch(key.rstrip("0123456789")):
            return False
        return all(is_unit(cell) and (len(cell) > 1 or not key) for cell in cells)

    def _quality_kind(self, column: int, *, endings: bool) -> Certainty | None:
        """With `endings`, a title such as `IP_TREND_QSTATUS` counts by its last word."""
        words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", self._titles[column])
        kind = quality.title_kind(self._keys[column].rstrip("0123456789\0"))
        kind = kind or (quality.title_kind(words[-1].casefold()) if endings else None)
        if not kind and (own := quality.own_title_kind(self._keys[column])):
            kind = own if sum(self._is_numeric(c) for c in self._open if c != column) < 2 else None
        if kind is Certainty.QUALITY and (
            endings or self._keys[column].rstrip("0123456789").endswith("quality")
        ):
            return kind
        if kind and self._may_judge(column):
            return kind if kind is Certainty.DOUBT else Certainty.STATUS
        return Certainty.UNTITLED if quality.holds_qualities(self._heading.cells(column)) else None

    def _may_judge(self, column: int) -> bool:
        """Not if it holds a machine's states, measured figures, or the state of the Union."""
        cells = set(self._heading.cells(column))
        measured = any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
        if quality.tells_of_lost_values(cells) or quality.is_of_data(self._keys[column]):
            return True
        place = self._keys[column] == "state" and not ("OK" in cells or quality.holds_qualities(cells))
        return not (
            quality.tells_of_machine(cells) or place or (measured and "good" not in self._keys[column])
        )

    def _is_aside(self, column: int) -> bool:
        """Whether its title says that it holds something other than values."""
        key = self._keys[column]
        numbers = key == "id" or NUMBERED_KEY.fullmatch(key)
        return bool(numbers or quality.title_kind(key) or UNIT_TITLE.fullmatch(key))

    def _time_of(self, column: int) -> int:
        starts = [(time.clock or time.date)[0] for time in self._timing.columns]
        if len(starts) > 1 and not any(value > max(starts) for value in self._open):  # each value comes first
            return next(number for number, start in enumerate(starts) if start > column)
        return max((number for number, start in enumerate(starts) if start < column), default=0)

    def _is_numeric(self, column: int) -> bool:
        cells = self._heading.cells(column)[:100]
        return any(map(is_figure, cells)) or bool(self._labels.in_cells(column))

    def _named(self, name: str) -> int:
        return column_named(self._heading.file, self._titles, name)

    def _take(self, *columns: int) -> tuple[int, ...]:
        self._open = [column for column in self._open if column not in columns]
        return columns


_SOURCE = (
    r"(?:production)?line|unit|station|device|host|(?:data)?source|sensor|site|facility|plant|machine|location"
    r"|asset|equipment|stack|logger|serial|channel|node|instrument|area|zone|monitor|probe|measurement"
    r"|controller|plc|element|tag|series"
)
_KEY = re.compile(rf"(?:{_SOURCE})(?:id|name|no|nr|num|number|code)?|sn")
NUMBERED_KEY = re.compile(rf"(?:{_SOURCE})(?:id|no|nr|num|number)|line|unit|station|channel|zone")
_INFLUX_OWN = ("", "result", "table", "start", "stop")


class KeyFinder:
    def __init__(self, heading: Heading, timing: Timing, is_numeric: Callable[[int], bool]) -> None:
        self._heading, self._timing, self._is_numeric = heading, timing, is_numeric
        self._keys = list(map(bare_key, heading.titles))

    def among(self, free: Sequence[int], tag: int | None) -> tuple[int, ...]:
        """Those that name a line or a source, and any that tells apart the rows of one time."""
        influx = "_field" in self._heading.titles
        keys = [c for c in free if self._is_key(c) or (influx and self._keys[c] not in _INFLUX_OWN)]
        sample = self._heading.sample
        parts = [*(time.cells(sample) for time in self._timing.columns), *map(sample.column, keys)]
        parts += [] if tag is None else [sample.column(tag)]
        fractions = self._timing.columns[0].seconds(sample).tolist()
        rows = list(zip(fractions, *parts, strict=True))
        if 4 * (repeats := len(rows) - len(set(rows))) >= len(rows) and repeats > 1:
            for column in sorted(free, key=self._is_numeric):
                cells = sample.column(column)
                whole = not self._is_numeric(column) or all(map(str.isdecimal, cells))
                left = len(rows) - len(set(zip(rows, cells, strict=True)))
                if whole and 2 * len(set(cells)) <= len(rows) and 10 * left <= repeats:
                    return *keys, column
        in_turn = [] if tag is not None else [c for c in free if c not in keys and self._takes_turns(c)]
        return *keys, *in_turn[: not keys]

    def _takes_turns(self, column: int) -> bool:
        """As the names of sources do that are read in one round. Crews that take turns do so evenly."""
        sample = self._heading.sample
        cells = sample.column(column)
        count = len(set(cells))
        if not 1 < count <= len(cells) / 4 or self._is_numeric(column) or quality.tells_of_machine(cells):
            return False
        times = self._timing.reader().read(self._timing.columns[0].cells(sample)).first
        cells = [cells[at] for at in np.argsort(times, kind="stable")]
        rounds = [len(set(cells[at : at + count])) == count for at in range(len(cells) - count + 1)]
        steps = np.diff(np.sort(times))
        return bool(np.mean(rounds) >= 0.9 and np.quantile(steps, 0.25) < np.mean(steps) / 2)

    def _is_key(self, column: int) -> bool:
        cells, key = self._heading.cells(column), self._keys[column]
        if not cells or counts_rows(cells):
            return False
        if self._is_numeric(column):
            return bool(NUMBERED_KEY.fullmatch(key)) and all(map(str.isdecimal, cells))
        return bool(_KEY.fullmatch(key)) or all(map(names_line, cells))


def counts_rows(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) > 3 and all(re.fullmatch(r"[\da-f-]+", cell) for cell in cells)
