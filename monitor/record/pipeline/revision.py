"""The way of the data: scans to minutes, and minutes to what the ledger says about them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC
from functools import partial

from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import Amendment, ConfigSpans, Stoppage
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.ledger.faults import Damage
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.scans import Scans
from monitor.plant.site import Plant
from monitor.plant.times import FOREVER, MINUTE, Period, floor_to, iso
from monitor.record.configs import daemon_configs, restated, standing_amendments
from monitor.record.figures import lines_sharing_stacks
from monitor.record.pipeline.daily_totals import revise_totals
from monitor.record.pipeline.periods import reconcile_periods
from monitor.record.pipeline.shifts import open_from, reconcile_shifts
from monitor.record.pipeline.tested_hours import rework_tests
from monitor.record.reach import figures_until
from monitor.record.stored_scans import (
    damaged_scans,
    holes,
    pieces_in_memory,
    scans_kept_from,
    standing_scans,
)
from monitor.store.store import Store

_BLOCK_VALUES = 200_000


def rebuild(
    store: Store,
    plant: Plant,
    line: str,
    period: Period,
    by: str = SYSTEM,
    reason: str = "",
    configs: Callable[[Period], ConfigSpans] | None = None,
) -> None:
    """Work the minutes out afresh from the stored scans, and revise what follows from them.

    `configs` gives those to build a time under. By default, they are the ones for new history.
    """
    if (whole := period.widened().within(Period(-FOREVER, open_from(store)))) is None:
        return
    configs = configs or partial(daemon_configs, store, store.configs.record(plant, store.now(), by), line)
    for minutes in _in_blocks(_afresh(store, line, whole, configs)):
        store.minutes.add(minutes)

    # New minutes also close the shift in which the earlier record ended, and bound the holes beside them.
    earlier, later = (
        store.minutes.extent(line, before=whole.start),
        store.minutes.first_after(line, whole.end),
    )
    start = min(whole.start, earlier.end - MINUTE) if earlier else whole.start
    end = max(later or whole.end, figures_until(store, line, whole))
    revise(store, plant, line, Period(start, end), by, reason)


def _afresh(
    store: Store, line: str, period: Period, configs: Callable[[Period], ConfigSpans]
) -> Iterator[Minutes]:
    stops = [entry.fact.period for entry in store.ledger.current(Stoppage, line, period)]
    for piece in pieces_in_memory(store, period):
        scans = standing_scans(store, piece, line)
        covered = [run.period for run in scans] + [span for span, *_ in store.minutes.spans(line, piece)]
        covered += filter(None, map(piece.within, stops))
        if covered and (part := Period.around(covered).widened().within(piece)):
            yield from list(minutes_under(store, configs(part), line, scans))


def _in_blocks(parts: Iterable[Minutes]) -> Iterator[Minutes]:
    """A dense day is built by the hour. Joined again, it is far quicker to read."""
    run: list[Minutes] = []
    for part in parts:
        if run and (not part.continues(run[-1]) or sum(one.mean.size for one in run) > _BLOCK_VALUES):
            yield Minutes.join(run)
            run = []
        run.append(part)
    if run:
        yield Minutes.join(run)


def revise(store: Store, plant: Plant, line: str, period: Period, by: str = SYSTEM, reason: str = "") -> None:
    """Bring the shift records, readings, exceedances, downtime and totals of a period up to date."""
    period = rework_tests(store, line, period, by, reason)
    # What a line emits through a shared stack depends on the others on it.
    for name in (line, *lines_sharing_stacks(plant, line)):
        extent = store.minutes.extent(name)
        if extent and (part := Period(floor_to(period.start), period.end).widened().within(extent)):
            for whole in part.without(holes(store, name, part)):  # what was found in lost minutes must stand
                reconcile_shifts(store, plant, name, whole, by, reason)
                reconcile_periods(store, name, whole, by, reason)
                revise_totals(store, name, whole, plant.site.zone)


def refuse_if_pruned(store: Store, period: Period, *, even_if_blank: bool = False) -> None:
    """Minutes are rebuilt from scans, so where those are gone or damaged a change would lose them too."""
    gone = period.within(Period(-FOREVER, scans_kept_from(store)))
    if gone and (even_if_blank or any(store.minutes.spans(line, gone) for line in store.minutes.lines())):
        kept = iso(scans_kept_from(store), UTC)
        raise InputError(f"the scans before {kept} were pruned, so that time can no longer change")
    for key, damaged in damaged_scans(store, period.widened()).items():
        if not ((known := store.ledger.latest(Damage, key)) and known.fact.written_off):
            since = iso(damaged.start, UTC)
            raise InputError(f"the scans from {since} are damaged; run `woolwatch repair` first")


def minutes_from(
    store: Store, config: int, line: str, scans: Sequence[Scans], period: Period
) -> Iterator[Minutes]:
    return minutes_under(store, daemon_configs(store, config, line, period), line, scans)


def minutes_under(
    store: Store, configs: ConfigSpans, line: str, scans: Sequence[Scans], also: Sequence[Amendment] = ()
) -> Iterator[Minutes]:
    """With the amendments that stand, and `also` some that are not filed."""
    amendments = [*standing_amendments(store, line, Period.around(part for part, _ in configs)), *also]
    for part, number in restated(configs, amendments):
        plant = store.configs[number]
        if line in plant.lines:
            yield build_minutes(plant, number, plant.lines[line], scans, part, amendments)
