"""What each column of a file of history is for: a value, a tag, a key, a unit or a quality."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from monitor.importing.formats.cells import Cells, Chunk
from monitor.importing.layout import quality
from monitor.importing.layout.labels import UNIT_TITLE, Labels
from monitor.importing.layout.layout import FileLayout, ValueColumn, table_layout
from monitor.importing.layout.quality import Certainty, QualityScheme
from monitor.importing.meanings import says_untrue
from monitor.importing.names import bare_key, names_line, quoted, some_of, split_unit, words_of
from monitor.importing.numbers import is_figure, settle_decimal
from monitor.importing.options import FileOptions, Question
from monitor.importing.targets import Column, Signals
from monitor.importing.unit_words import looks_like_unit
from monitor.plant.signals import Form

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
_SOURCE = (
    r"(?:production)?line|unit|station|device|host|(?:data)?source|sensor|site|facility|plant|machine|location"
    r"|asset|equipment|stack|logger|serial|channel|node|instrument|area|zone|monitor|probe|measurement"
    r"|controller|plc|element|tag|series"
)
_KEY = re.compile(rf"(?:{_SOURCE})(?:id|name|no|nr|num|number|code)?|sn")
_NUMBERED_KEY = re.compile(rf"(?:{_SOURCE})(?:id|no|nr|num|number)|line|unit|station|channel|zone")
_ANY_UNIT = FileOptions(ignore_units=True)
_INFLUX_OWN = ("", "result", "table", "start", "stop")


def history_layout(cells: Cells, options: FileOptions, signals: Signals) -> FileLayout:
    """The layout of a file of history."""
    return _RoleFinder(cells, options, signals).layout()


class _RoleFinder:
    """Each step takes its columns out of those that are still open."""

    def __init__(self, cells: Cells, options: FileOptions, signals: Signals) -> None:
        self._cells, self._options, self._signals = cells, options, signals
        self._is_signal = cache(lambda name: bool(name and signals.named(name)))
        self._layout = layout = table_layout(cells, options, self._is_signal)
        self._heading, self._timing = layout.heading, layout.timing
        self._titles, self._keys = layout.titles, layout.heading.keys
        self._qualities: dict[int, Certainty] = {}
        self._stems = [key.rstrip("0123456789\0") for key in self._keys]
        """Without the number that tells `Status 2` from `Status 1`."""
        self._ignored = self._heading.named(*self._options.ignore_column)
        self._open = [c for c in range(len(self._keys)) if c not in {*self._timing.places, *self._ignored}]
        self._labels = Labels(self._heading, self._timing.places, self._is_signal, signals.is_unit)

    def layout(self) -> FileLayout:
        tag, value = self._tag_and_value()
        layout = self._wide() if tag is None or value is None else self._long(tag, value)
        used = [value for value in layout.values if self._forms(layout, value.source.name)]
        numeric = [value for value in used if self._forms(layout, value.source.name) - {Form.TEXT}]
        if numeric and not (layout.decimal or self._cells.exact):
            layout = replace(layout, decimal=settle_decimal(self._cells, self._figures(layout, numeric)))
        judges = sorted({judge for value in used for judge in value.qualities})
        layout.check_answered(judges)
        unused = sorted({*self._ignored, *(self._open if layout.tag is not None else ())})
        return replace(
            layout,
            qualities={judge: self._scheme(judge) for judge in judges},
            open=tuple(column for column in self._open if column not in layout.where),
            unused=tuple(column for column in unused if self._titles[column] or self._heading.cells(column)),
            remarks=self._labels.unused,
        )

    def _forms(self, layout: FileLayout, name: str) -> set[Form]:
        """Of the signals that a name gives. What a row's tag or key names is known only once it is read."""
        found = {target.signal.form for target in self._signals.targets(Column(name, _ANY_UNIT))}
        return found or ({Form.NUMBER} if layout.keys or not name else set())

    def _scheme(self, column: int) -> QualityScheme:
        cells = (cell for chunk in self._chunks() for cell in chunk.distinct(column))
        cells = (cell for cell in cells if cell.strip() != self._titles[column])
        return quality.settle_quality(self._heading, column, self._qualities[column], cells, self._options)

    def _chunks(self) -> Iterator[Chunk]:
        return self._cells.chunks(self._heading.end, len(self._titles))

    def _figures(self, layout: FileLayout, values: list[ValueColumn]) -> Iterator[list[str]]:
        """The cells that will be read as numbers, a chunk at a time."""
        is_numeric = cache(lambda tag: tag.strip() and self._forms(layout, tag.strip()) - {Form.TEXT})
        for chunk in self._chunks():
            if layout.tag is not None:
                chunk = chunk.only([at for at, tag in enumerate(chunk.column(layout.tag)) if is_numeric(tag)])
            yield [cell for v in values for place in (v.place, *v.spares) for cell in chunk.marked(place)]

    def _long(self, tag: int, value: int) -> FileLayout:
        self._take(tag, value)
        spares = self._take(*(c for c in self._open if self._keys[c] in _OTHER_VALUE_NAMES))
        units = [*filter(self._is_unit_column, self._open), *filter(self._holds_units, self._open)][:1]
        self._take(*units)
        titled = [c for name in quality.NAMES for c in self._open if self._keys[c] == name][:1]
        for column in self._open:
            kind = self._quality_kind(column, endings=True)
            if kind and (kind is Certainty.DOUBT or not titled or self._told_kind(column)):
                self._qualities[column] = kind
        self._qualities |= dict.fromkeys(titled, Certainty.QUALITY)
        labels = tuple(self._labels.of(value, self._titles[value]))
        only = ValueColumn(
            place=value,
            source=Column("", self._options, self._labels.unit(value), labels, self._titles),
            unit_column=None if self._options.ignore_units else next(iter(units), None),
            qualities=self._take(*self._qualities),
            spares=spares,
        )
        keys = self._take(*self._sources(self._open, tag))
        return replace(self._layout, values=(only,), tag=tag, keys=keys)

    def _tag_and_value(self) -> tuple[int | None, int | None]:
        """Both, if the file is long."""
        options = self._options
        titled = [c for name in _TAG_NAMES for c in self._open if self._keys[c] == name]
        texts = [column for column in self._open if not self._is_numeric(column)]
        naming = (c for c in (*titled, *texts) if any(map(self._is_signal, set(self._heading.cells(c)))))
        tag = self._heading.named(options.tag_column)[0] if options.tag_column else next(naming, None)
        names = (*_VALUE_NAMES, *_OTHER_VALUE_NAMES)
        value = next((c for name in names for c in self._open if self._keys[c] == name), None)
        value = self._heading.named(options.value_column)[0] if options.value_column else value
        known = [column for column in self._open if self._is_signal(self._titles[column])]
        sure = tag is not None
        if not sure and value not in known:
            tag = next((column for column in titled if not _counts_rows(self._heading.cells(column))), None)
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

    def _wide(self) -> FileLayout:
        names = self._names()
        aside = [column for column in self._open if not self._is_signal(names[column])]
        own_units, own_qualities = self._own_columns(names, aside)
        units = self._take(*(c for c in aside if c in self._open and self._is_unit_column(c)))
        kinds = {c: kind for c in aside if c in self._open and (kind := self._quality_kind(c, endings=False))}
        self._qualities |= kinds
        self._take(*kinds)
        keys = self._take(*self._sources([c for c in self._open if c in aside], None))
        figures = [c for c in self._open if c not in aside or self._is_numeric(c)]
        unit_of = {} if self._options.ignore_units else self._unit_columns(units, figures, aside) | own_units
        judged = [*own_qualities, *self._owners(list(kinds), figures)]
        values = []
        for column in filter(names.__getitem__, self._open):
            unit = self._labels.unit(column) or (self._labels.in_cells(column) if column in aside else "")
            labels = tuple(self._labels.of(column, names[column]))
            value = ValueColumn(
                place=column,
                source=Column(names[column], self._options, unit, labels, self._titles),
                time=self._time_of(column),
                unit_column=unit_of.get(column),
                qualities=tuple(judge for value, judge in judged if value == column),
            )
            values.append(value)
        return replace(self._layout, values=tuple(values), keys=keys)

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
            for stem, word in (pair for split in splits for pair in (split, split[::-1])):
                if stems.get(stem, column) == column:  # `QC Value` is not the value of a `QC`
                    continue
                kind = self._told_kind(column) or quality.title_kind(word, own=True)
                if UNIT_TITLE.fullmatch(word) and column in aside:
                    units[stems[stem]] = column
                elif kind is Certainty.QUALITY or (kind and column in aside and self._may_judge(column)):
                    self._qualities[column] = kind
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
        for title, count in Counter(self._stems[column] for column in columns).items():
            alike = [column for column in columns if self._stems[column] == title]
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
        return bool(UNIT_TITLE.fullmatch(self._stems[column])) and not (equipment or counts)

    def _holds_units(self, column: int) -> bool:
        """Under a title that does not say so, its cells must be more than a word that is a unit too."""
        cells, key = set(self._heading.cells(column)), self._keys[column]
        is_unit = looks_like_unit if key else self._labels.may_be_unit
        if not cells or self._is_numeric(column) or UNIT_TITLE.fullmatch(self._stems[column]):
            return False
        return all(is_unit(cell) and (len(cell) > 1 or not key) for cell in cells)

    def _quality_kind(self, column: int, *, endings: bool) -> Certainty | None:
        """With `endings`, a title such as `IP_TREND_QSTATUS` counts by its last word."""
        stem, last = self._stems[column], words_of(self._titles[column]).rpartition(" ")[2]
        kind = quality.title_kind(stem) or (quality.title_kind(last) if endings else None)
        if not kind and quality.title_kind(self._keys[column], own=True):
            alone = sum(self._is_numeric(other) for other in self._open if other != column) < 2
            kind = Certainty.STATUS if alone else None
        if self._told_kind(column) or (kind is Certainty.QUALITY and (endings or stem.endswith("quality"))):
            return Certainty.QUALITY
        if kind and self._may_judge(column):
            return kind if kind is Certainty.DOUBT else Certainty.STATUS
        told = self._options.good_codes() and quality.holds_qualities(set(self._heading.cells(column)))
        return Certainty.QUALITY if told else None

    def _told_kind(self, column: int) -> Certainty | None:
        """A column is one of qualities if a person has named its good codes."""
        return Certainty.QUALITY if self._options.good_codes(self._heading.title(column)) else None

    def _may_judge(self, column: int) -> bool:
        """Not if it holds a machine's states, measured figures, or the state of the Union."""
        cells, key = set(self._heading.cells(column)), self._keys[column]
        if quality.tells_of_lost_values(cells) or re.match(f"{quality.OF_DATA}status", key):
            return True
        measured = "good" not in key and any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
        place = key == "state" and not ("OK" in cells or quality.holds_qualities(cells))
        return not (quality.tells_of_machine(cells) or place or measured)

    def _is_aside(self, column: int) -> bool:
        """Whether its title says that it holds something other than values."""
        key = self._keys[column]
        numbers = key == "id" or _NUMBERED_KEY.fullmatch(key)
        return bool(numbers or quality.title_kind(key) or UNIT_TITLE.fullmatch(key))

    def _time_of(self, column: int) -> int:
        starts = [(time.clock or time.date)[0] for time in self._timing.columns]
        if len(starts) > 1 and not any(value > max(starts) for value in self._open):  # each value comes first
            return next(number for number, start in enumerate(starts) if start > column)
        return max((number for number, start in enumerate(starts) if start < column), default=0)

    def _is_numeric(self, column: int) -> bool:
        cells = self._heading.cells(column)[:100]
        return any(map(is_figure, cells)) or bool(self._labels.in_cells(column))

    def _take(self, *columns: int) -> tuple[int, ...]:
        self._open = [column for column in self._open if column not in columns]
        return columns

    def _sources(self, free: Sequence[int], tag: int | None) -> tuple[int, ...]:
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
        if not cells or _counts_rows(cells) or any(map(says_untrue, set(cells))):
            return False
        if self._is_numeric(column):
            return bool(_NUMBERED_KEY.fullmatch(key)) and all(map(str.isdecimal, cells))
        return bool(_KEY.fullmatch(key)) or all(map(names_line, cells))


def _counts_rows(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) > 3 and all(re.fullmatch(r"[\da-f-]+", cell) for cell in cells)
