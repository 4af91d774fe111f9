"""Which amendments stand over a time, and so which config its minutes are built under."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from monitor.plant.ledger.amendments import AMENDMENTS, Amendment, ConfigSpans, Invalid, Restatement
from monitor.plant.ledger.facts import Entry
from monitor.plant.times import Period
from monitor.rules.periods import Category, Declared
from monitor.store.store import Store


def amendment_entries(store: Store, line: str, period: Period) -> list[Entry[Amendment]]:
    """Those that stand, in the order in which they were first entered, and so apply."""
    found = (entry for kind in AMENDMENTS for entry in store.ledger.current(kind, line, period))
    return sorted(found, key=_first_number)


def standing_amendments(store: Store, line: str, period: Period) -> list[Amendment]:
    return [entry.fact for entry in amendment_entries(store, line, period)]


def declared_invalid(store: Store, line: str, period: Period) -> list[tuple[Invalid, Declared]]:
    """In the order entered, each in the words of whoever gave its cause."""
    found = []
    for entry in sorted(store.ledger.current(Invalid, line, period), key=_first_number):
        first = next(
            e for e in store.ledger.revisions(Invalid, entry.key) if e.fact.cause == entry.fact.cause
        )
        found.append(
            (entry.fact, Declared(cause=Category(first.fact.cause), text=first.reason, by=first.author))
        )
    return found


def recorded_configs(store: Store, line: str, period: Period) -> ConfigSpans:
    """As the stored minutes have them. A hole goes with its neighbour. Empty if the line has no record."""
    starts = [(part.start, config) for part, _, config in store.minutes.spans(line, period)]
    nearest = starts or [
        (0.0, m.config) for m in store.minutes.read(line, Period.at(period.start), extras=False)
    ]
    edges = pairwise([period.start, *(start for start, _ in nearest[1:]), period.end])
    return _joined((Period(*during), config) for during, (_, config) in zip(edges, nearest, strict=False))


def restated(configs: ConfigSpans, amendments: Sequence[Amendment]) -> ConfigSpans:
    """The newest config counts: that of a restatement, or of a file that was taken in since."""
    newer = [(one.period, one.config) for one in amendments if isinstance(one, Restatement)]
    return _joined(
        (part, max([config, *(number for during, number in newer if during.within(part))]))
        for part, config in _cut(configs, newer)
    )


def before_restatement(configs: ConfigSpans, undone: Restatement) -> ConfigSpans:
    """With the earlier configs back wherever that of the restatement still counts."""
    return _joined(
        (
            part,
            next(
                (n for during, n in undone.earlier if config == undone.config and during.within(part)), config
            ),
        )
        for part, config in _cut(configs, undone.earlier)
    )


def _cut(configs: ConfigSpans, others: Sequence[tuple[Period, int]]) -> Iterable[tuple[Period, int]]:
    edges = {edge for during, _ in others for edge in (during.start, during.end)}
    return ((part, config) for whole, config in configs for part in whole.cut_at(edges))


def _joined(spans: Iterable[tuple[Period, int]]) -> ConfigSpans:
    runs = groupby(spans, lambda span: span[1])
    return tuple((Period.around(part for part, _ in run), config) for config, run in runs)


def _first_number(entry: Entry[Amendment]) -> int:
    return int(entry.key)
