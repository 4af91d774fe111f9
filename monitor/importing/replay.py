"""Taking in files of history."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import IO, Any

from monitor.changes.corrections import import_reach, take_back
from monitor.changes.door import Intent, Passage, passage
from monitor.importing.columns import ColumnMatcher
from monitor.importing.formats.opening import digest_of
from monitor.importing.history.history import History
from monitor.importing.options import FileOptions
from monitor.importing.replay_report import ImportOutcome, ReplayReport, nothing_matched, report_of
from monitor.importing.saved_layouts import save_layout, with_saved_layout
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import SYSTEM, Entry, Imported
from monitor.plant.measurements.scans import Scans
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import Period, iso
from monitor.plant.wording.phrases import first_few
from monitor.record.pipeline.pending import PendingWork, Redo, finish_pending, note_pending
from monitor.record.pipeline.revision import refuse_if_pruned
from monitor.record.record import Record
from monitor.watch.watch import watch_history


@dataclass(frozen=True)
class Import:
    """One file of history that was taken in."""

    number: int
    """Its first entry in the ledger, which its scans carry as their origin."""
    entry: Entry[Imported]
    """Its newest."""

    @property
    def state(self) -> str:
        if self.entry.withdrawn:
            return "withdrawn"
        return "complete" if self.entry.fact.complete else "interrupted"


@dataclass(frozen=True)
class _CheckedFile:
    history: History
    fact: Imported
    """With only the signals that are new; none, if the file has nothing to add."""
    report: ReplayReport


@dataclass(frozen=True)
class NewImport:
    """History that is ready to be stored."""

    fact: Imported
    blocks: Iterable[Scans]


def replay(
    record: Record,
    paths: Sequence[Path],
    options: FileOptions,
    by: str = SYSTEM,
    *,
    dry_run: bool = False,
    progress: Progress = no_progress,
    understood: Callable[[ReplayReport], None] = lambda report: None,
) -> list[ReplayReport]:
    """Every file is read to its end before anything is written, so one that is refused changes nothing.

    Each is shown to `understood` as soon as it is read.
    """
    known = [found.entry.fact for found in imports(record) if found.state == "complete"]
    with tempfile.TemporaryFile() as scratch:
        files: list[_CheckedFile] = []
        for path in paths:
            files.append(
                _checked(record, path, with_saved_layout(record, path, options), known, scratch, progress)
            )
            known.append(fact := files[-1].fact)
            if fact.signals:
                refuse_if_pruned(record.store, Period(fact.at, fact.until))
            understood(files[-1].report)
        if options.save_layout:
            save_layout(record, options.save_layout, files[0].history.options, files[0].history.layout)
        if new := [file for file in files if file.fact.signals]:
            ready = [NewImport(file.fact, file.history.blocks(file.fact.signals)) for file in new]
            through = store_imports(record, ready, by, progress, dry_run=dry_run)
            last = replace(files[-1].report, effects=through.effects, differences=through.differences)
            files[-1] = replace(files[-1], report=last)
    numbers = {
        found.entry.fact.digest: found.number for found in imports(record) if found.state == "complete"
    }
    reports = [replace(file.report, number=numbers.get(file.fact.digest)) for file in files]
    return [
        replace(r, outcome=ImportOutcome.CHECKED) if dry_run and r.outcome is ImportOutcome.TAKEN else r
        for r in reports
    ]


def imports(record: Record) -> list[Import]:
    """The files of history, in the order taken in, withdrawn ones included."""
    found: dict[str, Import] = {}
    for entry in sorted(record.all_revisions(Imported), key=lambda entry: entry.seq):
        found[entry.key] = Import(found[entry.key].number if entry.key in found else entry.seq, entry)
    return list(found.values())


def import_document(found: Import, zone: tzinfo) -> dict[str, Any]:
    entry, fact = found.entry, found.entry.fact
    return {
        "import": found.number,
        "file": fact.file,
        "sha256": fact.digest,
        "state": found.state,
        "start": iso(fact.at, zone),
        "end": None if fact.end is None else iso(fact.end, zone),
        "rows": fact.rows,
        "signals": list(fact.signals),
        "by": entry.author,
        "recorded": iso(entry.recorded, zone),
        "reason": entry.reason,
    }


def _checked(
    record: Record,
    path: Path,
    options: FileOptions,
    known: Sequence[Imported],
    scratch: IO[bytes],
    progress: Progress,
) -> _CheckedFile:
    digest = digest_of(path)
    matcher = ColumnMatcher(record.plant, str(path))
    history = History(path, options, matcher, scratch, progress, until=record.now())
    if (period := history.period) is None:
        raise nothing_matched(history, matcher, record.plant)
    if digest_of(path) != digest:
        raise InputError(f"{path}: changed while it was read; wait until the export has finished")
    earlier = [fact for fact in known if fact.digest == digest]
    if any(
        set(fact.signals) == history.reader.sources.keys() and fact.at != period.start for fact in earlier
    ):
        raise InputError(
            f"{path}: was taken in before, with its times read differently; withdraw that import first"
            " (`woolwatch replay --list`, then --withdraw)"
        )
    # A longer hold fills what the same file left open before.
    taken = {signal for fact in earlier if (options.hold or 0) <= (fact.hold or 0) for signal in fact.signals}
    fact = Imported(
        at=period.start,
        end=period.end,
        file=path.name.encode(errors="replace").decode(),
        digest=digest,
        rows=history.rows,
        signals=tuple(signal for signal in history.reader.sources if signal not in taken),
        hold=options.hold,
    )
    outcome = ImportOutcome.TAKEN if fact.signals else ImportOutcome.KNOWN
    return _CheckedFile(history, fact, report_of(record, history, matcher, digest, outcome))


def store_imports(
    record: Record,
    files: Sequence[NewImport],
    by: str,
    progress: Progress = no_progress,
    *,
    dry_run: bool = False,
) -> Passage:
    """Enter imports in the ledger, store their scans, and revise what follows from them."""
    reach = import_reach(record, [file.fact for file in files])
    with passage(
        record, Intent(kinds=[Imported.KIND], reach=reach, moves_scans=True), dry_run=dry_run
    ) as through:
        _store(through.record, files, by, progress)
    return through


def _store(record: Record, files: Sequence[NewImport], by: str, progress: Progress) -> None:
    names = [file.fact.file for file in files]
    reason = f"import of {first_few(names, 3)}"
    digests = {file.fact.digest for file in files}
    broken = [i.entry for i in imports(record) if i.state == "interrupted" and i.entry.fact.digest in digests]
    with record.store.transaction():
        broken = [record.store.ledger.withdraw(entry, by, "interrupted, and begun again") for entry in broken]
        entries = [record.store.ledger.append(file.fact, by) for file in files]
    # All files at once, so that a shift which lies across two of them is not logged from the first alone.
    take_in(record, _blocks(files, entries, progress), by, reason)
    for entry in broken:
        if entry.fact not in [file.fact for file in files]:
            take_back(record, entry, by, entry.reason)
    with record.store.transaction():
        for entry in entries:
            if not record.revisions(Imported, entry.key)[-1].withdrawn:
                record.store.ledger.append(replace(entry.fact, complete=True), by, key=entry.key)


def _blocks(
    files: Sequence[NewImport], entries: Sequence[Entry[Imported]], progress: Progress
) -> Iterator[Scans]:
    for file, entry in zip(files, entries, strict=True):
        fact = file.fact
        for block in file.blocks:
            progress(f"Storing {fact.file}", (block.period.end - fact.at) / (fact.until - fact.at))
            yield replace(block, origin=entry.seq)
    progress("Working out the shifts", None)


def take_in(record: Record, blocks: Iterable[Scans], by: str = SYSTEM, reason: str = "") -> None:
    """Store history, and bring everything that it touches up to date."""
    pending: dict[str, PendingWork] = {}
    for block in blocks:
        with record.store.transaction():
            record.store.scans.add_block(block)
            for line in {id.line for id in block.layout.ids} & record.plant.lines.keys():
                so_far = pending.get(line) or PendingWork(
                    line=line, period=block.period, by=by, reason=reason, owes=Redo.MINUTES
                )
                pending[line] = note_pending(
                    record.store, replace(so_far, period=Period.around([so_far.period, block.period]))
                )
    for line, work in sorted(pending.items()):
        finish_pending(record.store, record.plant, [work])
        if record.store.lender is None:  # a dry run raises no alarm
            watch_history(record, line, work.period.widened())
