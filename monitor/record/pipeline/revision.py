"""The way of the data: scans to minutes, and minutes to what the ledger says about them.

The idea. Each stage is a function of the one before:

    scans + amendments + the config of the time  ->  minutes
    minutes + people's entries                   ->  shifts, exceedances, downtime, totals

So no change is applied as a patch. Whatever changes an input names the period that it reaches, and the stages
after it are worked out again for that period. `rebuild` starts from the scans, and `revise` from the minutes.

The invariant. The figures depend on what the record holds, and never on the order in which it arrived. Doing
either twice changes nothing, because the ledger gets a revision only where a result differs. That is why
recovery after a kill is the same work again; `pending` notes what is left of it.

An example. On Friday the lab enters Tuesday's loss on ignition. The minutes do not depend on it, so only
`revise` runs, from Tuesday's sample to where the result stops counting. The shifts in that time get a second
revision with the new glass pulled, and their first stays in the ledger.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC
from functools import partial

from monitor.plant.errors import InputError
from monitor.plant.ledger.amendments import AMENDMENTS, Amendment, ConfigSpans, Stoppage
from monitor.plant.ledger.facts import SYSTEM, Fact, Imported, Started
from monitor.plant.ledger.faults import Damage
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.minutes import Minutes
from monitor.plant.measurements.scans import Scans
from monitor.plant.site import Plant
from monitor.plant.times import DAY, FOREVER, MILLISECOND, MINUTE, Period, floor_to, iso
from monitor.record.configs import daemon_configs, recorded_configs, restated, standing_amendments
from monitor.record.figures import lines_sharing_stacks, neighbours
from monitor.record.pipeline.daily_totals import revise_totals
from monitor.record.pipeline.periods import forget_progress, reconcile_periods
from monitor.record.pipeline.shifts import open_from, reconcile_shifts
from monitor.record.pipeline.tested_hours import rework_tests
from monitor.record.reach import credit_reach, figures_until
from monitor.record.stored_scans import (
    damaged_scans,
    holes,
    pieces_in_memory,
    scans_around,
    scans_kept_from,
    standing_scans,
    with_files_beside,
)
from monitor.rules.periods import Downtime, Exceedance, Lapse
from monitor.rules.shift_record import Reading, ShiftRecord
from monitor.rules.stack_test import FiledTest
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
    own = period.widened()
    if configs is None and line in plant.lines:
        period = with_files_beside(store, plant.lines[line], period)
    if (whole := period.widened().within(Period(-FOREVER, open_from(store)))) is None:
        return
    configs = configs or partial(_new_within, own, store, store.configs.record(plant, store.now(), by), line)
    while not _store_afresh(store, line, whole, configs):
        pass

    # New minutes also close the shift in which the earlier record ended, and bound the holes beside them.
    earlier, later = (
        store.minutes.extent(line, before=whole.start),
        store.minutes.first_after(line, whole.end),
    )
    start = min(whole.start, earlier.end - MINUTE) if earlier else whole.start
    end = max(later or whole.end, figures_until(store, line, whole))
    credited = credit_reach(store, line, whole, plant.site.zone)
    revise(store, plant, line, Period.around([Period(start, end), credited]), by, reason)


def _new_within(own: Period, store: Store, config: int, line: str, period: Period) -> ConfigSpans:
    """The configs for new history. The minutes beside it keep theirs."""
    spans: ConfigSpans = ()
    for part in period.cut_at([own.start, own.end]):
        kept = () if part.within(own) else recorded_configs(store, line, part)
        spans += kept or daemon_configs(store, config, line, part)
    return spans


def _store_afresh(store: Store, line: str, period: Period, configs: Callable[[Period], ConfigSpans]) -> bool:
    """False if an amendment or an import came meanwhile: minutes built without it must not cover its own."""
    kinds = [Imported.KIND, *(kind.KIND for kind in AMENDMENTS)]
    last = store.ledger.last_of(kinds)
    for minutes in _in_blocks(_afresh(store, line, period, configs)):
        with store.transaction():
            if store.ledger.last_of(kinds) != last:
                return False
            store.minutes.add(minutes)
    return True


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
    # What a line emits through a shared stack depends on the others on it, and a test there serves them all.
    lines, others = [line, *lines_sharing_stacks(plant, line)], neighbours(store, line)
    period = Period.around(rework_tests(store, name, period, by, reason) for name in (line, *others))
    for name in (line, *others) if others else ():
        for entry in store.ledger.all_revisions(FiledTest, name, period):
            lines += [name, *(served.line for served in entry.fact.serves)] if entry.fact.serves else []
    for name in dict.fromkeys(lines):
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
    """Build minutes from scans, under the configs that the daemon ran on."""
    return minutes_under(store, daemon_configs(store, config, line, period), line, scans)


def minutes_under(
    store: Store, configs: ConfigSpans, line: str, scans: Sequence[Scans], also: Sequence[Amendment] = ()
) -> Iterator[Minutes]:
    """Build minutes under these configs, with the standing amendments and `also` some unfiled ones."""
    amendments = [*standing_amendments(store, line, Period.around(part for part, _ in configs)), *also]
    for part, number in restated(configs, amendments):
        plant = store.configs[number]
        if line in plant.lines:
            around = scans_around(store, plant.lines[line], scans, part)
            yield build_minutes(plant, number, plant.lines[line], scans, part, amendments, around)


def trim(store: Store, line: str, by: str, reason: str) -> None:
    """Cut blank time off both ends of a line's record, after a withdrawal.

    Otherwise a file with the wrong year would leave a year of monitor downtime behind it.
    """
    _confine(store, line, by, reason)
    if extent := store.minutes.extent(line):
        reconcile_periods(store, line, extent, by, reason)


def _confine(store: Store, line: str, by: str, reason: str) -> None:
    before = store.minutes.extent(line)
    kept = before and _with_values(store, line, before)
    if before is None or kept == before:
        return
    sides = [Period(-FOREVER, kept.start), Period(kept.end, 2 * FOREVER)] if kept else [before]
    kinds: tuple[type[Fact], ...] = (ShiftRecord, Reading, Exceedance, Downtime)
    with store.transaction():
        store.minutes.confine(line, kept)
        first = store.ledger.current(ShiftRecord, line, Period.at(kept.start)) if kept else []
        logged = kept and Period(first[0].fact.at if first else kept.start, kept.end)
        for entry in (e for side in sides for kind in kinds for e in store.ledger.current(kind, line, side)):
            # A shift that ends within the record stays, with all its readings. A period is found afresh.
            ends_within = logged and logged.start < entry.fact.until <= logged.end
            if isinstance(entry.fact, Lapse) or not ends_within:
                store.ledger.withdraw(entry, by, reason)
        forget_progress(store, line)


def _with_values(store: Store, line: str, extent: Period) -> Period | None:
    """From the first value to the last. Time in which the daemon ran is kept, with values or without."""
    days = [day for day in extent.pieces(DAY) if store.minutes.spans(line, day)]
    ends = [
        next(filter(None, (_valued(store, line, day) for day in order)), None) for order in (days, days[::-1])
    ]
    known = [period for period in ends if period]
    known += [entry.fact.period for entry in store.ledger.current(Stoppage, line)]
    starts = [e.fact.at for e in store.ledger.current(Started) if line in store.configs[e.fact.config].lines]
    if starts:
        known.append(Period(min(starts), max(*starts, store.scans.last_live_time() or 0) + MILLISECOND))
    if not known:
        return None
    return Period.around(known).widened().within(extent)


def _valued(store: Store, line: str, day: Period) -> Period | None:
    rows = [
        (m.start[good], m.end[good])
        for m in store.minutes.stored(line, day)
        if (good := m.good.any(axis=1)).any()
    ]
    return Period(float(rows[0][0][0]), float(rows[-1][1][-1])) if rows else None
