"""The record of baseline parameters: each one's tested value, and how the period compares."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from monitor.compliance.scope import Scope
from monitor.compliance.wording import hours
from monitor.documents.listing import Cell, Listing
from monitor.documents.pdf import Document
from monitor.emissions.figures import Figures
from monitor.plant.lines import Line
from monitor.plant.measurements.series import Series, Summary
from monitor.plant.names import SignalId
from monitor.plant.signals import Role
from monitor.plant.times import DAY, Period
from monitor.plant.units import Quantity
from monitor.plant.wording.digits import NO_VALUE, percent, rounded, symbol
from monitor.plant.wording.labels import label, label_in_line
from monitor.rules.catalog import regulations_of
from monitor.rules.reporting.forms import BaselineRecord
from monitor.rules.stack_test import FiledTest

_WORTH_A_TABLE = 7 * DAY
"""A shorter time before the first test is left to the listing."""
_WORDS = ("product", "binder_type")
_ROLES = {"controls": Role.CONTROL, "extra": Role.EXTRA}


_WORD_COLUMNS = {"": 1.1, "Parameter": 2, "In the test": 3, "In the period": 8.9}
_NUMBER_COLUMNS = {
    "": 1.1, "Parameter": 3.3, "Unit": 1.1, "Test: mean": 1.3, "Test: range": 2.2, "Period: mean": 1.3,
    "Period: range": 2.2, "Mean against test": 1.3, "Time with data": 1.2,
}  # fmt: skip
_OF_THE_TEST = ("In the test", "Test: mean", "Test: range", "Mean against test")


class Baselines:
    """One line's period, cut at each test that sets its baseline. An hour counts where it begins."""

    def __init__(self, scope: Scope, line: str) -> None:
        self._scope, self._line = scope, line
        keeping = [(r, one) for _, one in scope.versions(line) for r in regulations_of(one) if r.baseline]
        valid = (e.fact for e in scope.tests_in_force() if e.fact.line == line and e.fact.valid)
        tests = [test for test in valid if any(rules.follows(one, test) for rules, one in keeping)]
        earlier = [test for test in tests if test.at <= scope.period.start]
        self._tests: list[FiledTest | None] = [earlier[-1] if earlier else None, *tests[len(earlier) :]]
        self._edges = np.array([-np.inf, *(test.at for test in tests[len(earlier) :]), np.inf])
        self._numbers: dict[str, list[Series]] = defaultdict(list)
        self._words: dict[tuple[str, int], Counter[str]] = defaultdict(Counter)

    def take_hours(self, name: str, hourly: Series) -> None:
        self._numbers[name].append(hourly.averaged(self._edges))

    def take_words(self, figures: Figures) -> None:
        minutes = figures.minutes
        part = np.searchsorted(self._edges, minutes.start, "right") - 1
        for name, words in zip(_WORDS, (figures.product, figures.binder_type), strict=True):
            starts = np.flatnonzero(np.r_[True, (words[1:] != words[:-1]) | (part[1:] != part[:-1])])
            seconds = np.add.reduceat(minutes.seconds * minutes.operating, starts)
            for start, length in zip(starts, seconds.tolist(), strict=True):
                self._words[name, int(part[start])][str(words[start]) or "unknown"] += length

    def pages(self, pdf: Document, completeness: str) -> None:
        scope = self._scope
        for line, record in self._records():
            pdf.heading(f"{label(scope.plant, self._line)}: baseline parameters, {record.citation}")
            pdf.text(
                f"Kept under {record.keeping}. {completeness} The figures are over operating time and all products,"
                f" and the range is of single values. Each shift's means by product are in segments-{self._line}.csv,"
                f" and the control devices' readings in readings-{self._line}.csv.",
                keep_with_next=True,
            )
            for part, period, test in self._parts():
                if test is None and len(self._tests) > 1 and period.seconds < _WORTH_A_TABLE:
                    continue
                against = (
                    f"against the stack test of {scope.day(test.at)}" if test else "before any stack test"
                )
                pdf.heading(f"{scope.span(period)}, {against}", 2)
                _table(pdf, _WORD_COLUMNS, self._word_rows(record, part, test), tested=bool(test))
                rows = (self._row(*one) for one in self._compared(line, record, part, test))
                _table(pdf, _NUMBER_COLUMNS, rows, tested=bool(test))

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        scope = self._scope
        for line, record in self._records():
            for part, period, test in self._parts():
                for paragraph, name, tested, seen in self._compared(line, record, part, test):
                    times = (
                        scope.when(period.start),
                        scope.when(period.end),
                        scope.when(test.at if test else None),
                    )
                    figures = (*tested, seen.mean, seen.min, seen.max, seen.coverage)
                    yield self._line, *times, paragraph, name, seen.unit.symbol, *figures

    def _records(self) -> list[tuple[Line, BaselineRecord]]:
        versions = self._scope.versions(self._line)
        found = {
            rules.baseline: line for _, line in versions for rules in regulations_of(line) if rules.baseline
        }
        return [(line, record) for record, line in found.items()]

    def _parts(self) -> Iterator[tuple[int, Period, FiledTest | None]]:
        recorded = self._scope.recorded(self._line)
        for part, test in enumerate(self._tests):
            if recorded and (period := recorded.within(Period(*self._edges[part : part + 2].tolist()))):
                yield part, period, test

    def _word_rows(
        self, record: BaselineRecord, part: int, test: FiledTest | None
    ) -> Iterator[tuple[Cell, ...]]:
        for item in (item for item in record.items if item.name in _WORDS):
            made = "; ".join(
                f"{word}, {hours(s, 1)} h" for word, s in self._words[item.name, part].most_common() if s
            )
            tested = getattr(test, item.name, None)
            yield (
                item.paragraph,
                label_in_line(self._scope.plant, SignalId.of(self._line, item.name)),
                tested,
                made or None,
            )

    def _compared(
        self, line: Line, record: BaselineRecord, part: int, test: FiledTest | None
    ) -> Iterator[tuple[str, str, Sequence[float | None], Summary]]:
        """The test's mean, lowest and highest are in the unit of the period's figures."""
        for item in record.items:
            role = _ROLES.get(item.name)
            for name in (
                [s.local_id for s in line.baseline_parameters if s.role is role] if role else [item.name]
            ):
                if parts := self._numbers.get(name):
                    whole = Series.join(parts)
                    seen = whole.where(np.arange(len(whole)) % len(self._tests) == part).summary()
                    tested = test.parameters.get(name) if test else None
                    values = (
                        (
                            Quantity(v, tested.unit).to(seen.unit).value
                            for v in (tested.mean, tested.min, tested.max)
                        )
                        if tested
                        else [None] * 3
                    )
                    yield item.paragraph, name, list(values), seen

    def _row(
        self, paragraph: str, name: str, tested: Sequence[float | None], seen: Summary
    ) -> tuple[Cell, ...]:
        def spread(low: float | None, high: float | None) -> str:
            return NO_VALUE if low is None else " to ".join(dict.fromkeys((rounded(low), rounded(high))))

        if tested[0] is None or seen.mean is None or not tested[0]:
            change = NO_VALUE
        elif seen.unit.offset:  # a share of a temperature means nothing
            change = f"{seen.mean - tested[0]:+.1f}°"
        else:
            change = f"{100 * (seen.mean / tested[0] - 1):+.1f}\u00a0%"
        return (
            paragraph, label_in_line(self._scope.plant, SignalId.of(self._line, name)), symbol(seen.unit),
            rounded(tested[0]),
            spread(*tested[1:]), rounded(seen.mean), spread(seen.min, seen.max), change,
            percent(seen.coverage),
        )  # fmt: skip


def _table(
    pdf: Document, columns: Mapping[str, float], rows: Iterable[Sequence[Cell]], *, tested: bool
) -> None:
    """Before any test, its columns would hold only dashes."""
    kept = [tested or header not in _OF_THE_TEST for header in columns]
    pdf.table(list(compress(columns.items(), kept)), (list(compress(row, kept)) for row in rows))


def baseline_listing(lines: Sequence[Baselines]) -> Listing:
    headers = (
        "line", "start", "end", "test_end", "paragraph", "parameter", "unit", "tested_mean", "tested_lowest",
        "tested_highest", "mean", "lowest", "highest", "coverage",
    )  # fmt: skip
    about = "Each baseline parameter in the stack test, and in the time since."
    return Listing(
        "baseline-parameters", about, headers, lambda: (row for line in lines for row in line.rows())
    )
