"""Which config held at a time, and which amendments stand over it.

Each stored minute names the config version that it was built under, and that is the one answer to "which
config held then?". A hole in the record goes with the version before it. Time outside the record has no
config of its own, and `Record` judges it by today's.

A new minute gets the config that the daemon had taken up by its time (`daemon_configs`). From then on only
a restatement moves it to another (`restated`), and withdrawing that moves it back (`before_restatement`).
"""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from monitor.plant.ledger.amendments import AMENDMENTS, Amendment, ConfigSpans, Invalid, Restatement
from monitor.plant.ledger.facts import Entry
from monitor.plant.lines import Line
from monitor.plant.permit import OperatingLimit
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MINUTE, Period
from monitor.rules.catalog import written_limits
from monitor.rules.periods import Category, Declared
from monitor.store.store import Store


def amendment_entries(store: Store, line: str, period: Period) -> list[Entry[Amendment]]:
    """Those that stand, in the order in which they were first entered, and so apply."""
    found = (entry for kind in AMENDMENTS for entry in store.ledger.current(kind, line, period))
    return sorted(found, key=_first_number)


def standing_amendments(store: Store, line: str, period: Period) -> list[Amendment]:
    """The amendments of a period that have not been withdrawn."""
    return [entry.fact for entry in amendment_entries(store, line, period)]


def declared_invalid(store: Store, line: str, period: Period) -> list[tuple[Invalid, Declared]]:
    """The times that were declared invalid, in the order entered.

    Each is in the words of whoever gave its cause.
    """
    found = []
    for entry in sorted(store.ledger.current(Invalid, line, period), key=_first_number):
        first = next(
            e for e in store.ledger.revisions(Invalid, entry.key) if e.fact.cause == entry.fact.cause
        )
        found.append(
            (entry.fact, Declared(cause=Category(first.fact.cause), text=first.reason, by=first.author))
        )
    return found


def built_under(store: Store, line: str, period: Period) -> set[int]:
    """The numbers of the configs that the period's stored minutes were built under."""
    return {config for *_, config in store.minutes.spans(line, period)}


def recorded_configs(store: Store, line: str, period: Period) -> ConfigSpans:
    """Cut the whole period by the config of its minutes, or of the nearest. Empty if the line has none."""
    starts = [(part.start, config) for part, _, config in store.minutes.spans(line, period)]
    if not starts:
        blank = store.minutes.read(line, Period.at(period.start), extras=False)
        return tuple((period, minutes.config) for minutes in blank[:1])
    edges = pairwise([period.start, *(start for start, _ in starts[1:]), period.end])
    return _joined((Period(*during), config) for during, (_, config) in zip(edges, starts, strict=True))


def configs_during(store: Store, line: str, period: Period) -> list[tuple[Period, Plant]]:
    """Cut the whole period by the config that held for the line. Empty if it lies outside the record."""
    extent = store.minutes.extent(line)
    if extent is None or not extent.within(period):
        return []
    return [(part, store.configs[number]) for part, number in recorded_configs(store, line, period)]


def oldest_configs(store: Store, lines: Sequence[str], period: Period) -> ConfigSpans:
    """Cut the whole period by the oldest config that any of the lines was recorded under.

    Time outside their record goes with the config that the record last had, or with one that was taken up
    or restated since. Empty if the record has no config yet.
    """
    taken_up = store.configs.times()
    if not taken_up:
        return ()
    extents = {line: extent for line in lines if (extent := store.minutes.extent(line))}
    inside = [
        span
        for line, extent in extents.items()
        if (part := extent.within(period))
        for span in recorded_configs(store, line, part)
    ]
    after = [(Period(at, FOREVER), number) for number, at in taken_up.items()]
    for line, extent in extents.items():
        last = recorded_configs(store, line, Period(extent.end - MINUTE, extent.end))
        after += [(Period(extent.end, FOREVER), number) for _, number in last]
    restatements = [entry.fact for line in lines for entry in store.ledger.current(Restatement, line, period)]
    after += [(one.period, one.config) for one in restatements]

    def oldest(instant: float) -> int:
        if recorded := [number for during, number in inside if instant in during]:
            return min(recorded)
        return max((number for during, number in after if instant in during), default=min(taken_up))

    return _joined((part, oldest(part.start)) for part, _ in _cut(((period, 0),), [*inside, *after]))


def config_at(store: Store, line: str, instant: float) -> Plant | None:
    """The config that held for the line in the minute from then; None outside its record."""
    found = configs_during(store, line, Period(instant, instant + MINUTE))
    return found[0][1] if found else None


def limits_written(store: Store, line: str, period: Period) -> list[tuple[Line, OperatingLimit]]:
    """The limits of each config that the period's minutes were built under, each with that line."""
    versions = (store.configs[number].lines[line] for number in built_under(store, line, period))
    return [(version, limit) for version in versions for limit in written_limits(version)]


def restated(configs: ConfigSpans, amendments: Sequence[Amendment]) -> ConfigSpans:
    """The newest config counts: that of a restatement, or of a file that was taken in since."""
    newer = [(one.period, one.config) for one in amendments if isinstance(one, Restatement)]
    return _joined(
        (part, max([config, *(number for during, number in newer if during.within(part))]))
        for part, config in _cut(configs, newer)
    )


def before_restatement(configs: ConfigSpans, undone: Restatement) -> ConfigSpans:
    """The configs of a time, with a restatement undone wherever it still counts."""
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


def daemon_configs(store: Store, config: int, line: str, period: Period) -> ConfigSpans:
    """The daemon's configs of that time. `config` serves before the daemon watched the line."""
    return tuple(
        (part, number if line in store.configs[number].lines else config)
        for part, number in store.configs.in_force(period, config)
    )
