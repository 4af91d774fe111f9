"""The audit bundle: every record of a period, in forms that need none of our software."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from monitor.changes.door import finish_all
from monitor.compliance.caveats import record_faults, unfinished_imports, unjudged
from monitor.compliance.conditions import conditions
from monitor.compliance.filed_tests import filed_tests
from monitor.compliance.scope import Scope
from monitor.compliance.wording import marked_if_simulated
from monitor.documents.export.baseline_page import baseline_listing
from monitor.documents.export.ledger_listings import downtime, event_listing, exceedances, ledger_listings
from monitor.documents.export.minute_pass import MinutePass
from monitor.documents.export.shift_listings import shift_listings
from monitor.documents.export.stack_test_listings import stack_test_listings
from monitor.documents.export.summary_pdf import Gathered, write_summary
from monitor.documents.export.tons import Tons, cap_listing
from monitor.documents.findings import Disclosure
from monitor.documents.listing import Cell, Listing, reworded, spooled, write_csv
from monitor.documents.workbook import write_workbook
from monitor.integrity.damage import contain_during
from monitor.integrity.seals import fingerprint, public_pem, signing_key
from monitor.integrity.verify_export import KEY, MANIFEST, SIGNATURE, SUMS
from monitor.parsing.redaction import redacted
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import ConfigVersion
from monitor.plant.site import Plant
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.system.staging import put_in_place, require_vacant, staged
from monitor.plant.times import ALL_TIME, DAY, Period, floor_to, iso, local, midnight, united
from monitor.plant.wording.labels import label
from monitor.record.record import Record, require_record
from monitor.rules.reporting.events import events
from monitor.rules.shift_record import RECKONING, ShiftRecord

USUAL_REACH = 731 * DAY


@dataclass(frozen=True)
class Exported:
    """The period that an export covers, and what its reader is cautioned of."""

    period: Period
    cautions: Sequence[str]


def export(
    plant: Plant,
    out: Path,
    period: Period | None = None,
    lines: Sequence[str] | None = None,
    *,
    scans: bool = False,
    progress: Progress = no_progress,
) -> Exported:
    """A folder or, if `out` ends in .zip, a zip, from one snapshot."""
    require_vacant(out)
    require_record(plant.site.data_dir)
    with Record.begun(plant) as record:
        finish_all(record, progress)
        contain_during(record, period or ALL_TIME, scans=scans)
        with record.snapshot(), staged(out) as scratch:
            named = record.lines(lines)
            scope = Scope(record, _covered(record, named, period or ALL_TIME), named)
            (folder := scratch / "bundle").mkdir()
            cautions = _cautions(scope)
            _fill(folder, scope, cautions, lambda share: progress("Exporting", share), scans=scans)
            _sign(folder, plant)
            put_in_place(_zipped(folder) if out.suffix.lower() == ".zip" else folder, out)
            progress("Exporting", 1.0)
            return Exported(scope.period, cautions)


def _covered(record: Record, lines: Sequence[str], asked: Period) -> Period:
    """With no start: two years before the end, or the record's own start if that is later."""
    extents = [extent for line in lines if (extent := record.extent(line))]
    if not extents:
        raise InputError(
            "there is no record to export yet; start `woolwatch run`, or `woolwatch replay` a file"
        )
    end, start = min(asked.end, max(floor_to(record.now()), *(extent.end for extent in extents))), asked.start
    if start == ALL_TIME.start:
        reach = midnight(local(end - USUAL_REACH, record.zone).date(), record.zone)
        start = max(reach, min(record.plant.site.shift_at(extent.start).period.start for extent in extents))
    if start >= end:
        raise InputError("that period lies wholly before the record starts, or in the future")
    return Period(start, end).widened()


def _cautions(scope: Scope) -> list[str]:
    """What a reader must know before trusting a "None"."""
    empty = [line for line in scope.lines if not scope.record.stretches(line, scope.period)]
    nothing = [f"The record of {', '.join(empty)} holds nothing of this period."] if empty else []
    recorded = filter(None, map(scope.recorded, scope.lines))
    partly = any(scope.period.seconds - part.seconds > DAY for part in recorded)
    limits = (one for line in scope.lines for one in unjudged(scope.record, line, scope.period))
    faults = record_faults(scope.record, scope.period, scope.lines)
    return [
        *(nothing or (scope.coverage() if partly else ())),
        *(fault.sentence for fault in faults),
        *unfinished_imports(scope.record, scope.period, scope.lines),
        *limits,
        *(
            f"The shifts of {label(scope.plant, line)} for {scope.days(Period.around(times))} were logged"
            " by an earlier release, which credited control devices and stack tests otherwise. Their VOC and"
            " PM stand as logged, and may differ from the minutes and the totals."
            for line in scope.lines
            if (times := _reckoned_earlier(scope, line))
        ),
    ]


def _reckoned_earlier(scope: Scope, line: str) -> list[Period]:
    shifts = scope.record.facts(ShiftRecord, line, scope.period)
    return united(Period(shift.at, shift.end) for shift in shifts if shift.reckoning < RECKONING)


def _fill(
    folder: Path, scope: Scope, cautions: Sequence[str], progress: Callable[[float], None], *, scans: bool
) -> None:
    gathered = MinutePass(scope)
    gathered.run(folder, lambda share: progress(0.7 * share), scans=scans)
    tests = filed_tests(scope.record, scope.lines, Period(ALL_TIME.start, scope.period.end))
    exceeded = scope.record.exceedances(scope.lines, scope.period)
    down = scope.record.downtime(scope.lines, scope.period)
    tons, exceedance_events, outages = Tons(scope, gathered.months), events(exceeded), events(down)
    owned = Disclosure.of(scope, conditions(scope))
    listings = [
        *owned.listings(),
        *shift_listings(scope),
        baseline_listing(list(gathered.baselines.values())),
        event_listing(scope, [*exceedance_events, *outages]),
        exceedances(scope, exceeded),
        downtime(scope, down),
        *stack_test_listings(scope, tests),
        *ledger_listings(scope),
        *tons.listings(),
        cap_listing(scope),
    ]
    if scope.misplaced_secrets:
        listings = [reworded(listing, scope.without_secrets) for listing in listings]
    listings = [spooled(listing, folder.with_name(f"{listing.name}.rows")) for listing in listings]
    for listing in listings:
        write_csv(listing, folder / f"{listing.name}.csv")
    progress(0.8)
    (folder / KEY).write_bytes(pem := public_pem(signing_key(scope.plant.site.data_dir)))
    about = _about(scope, cautions, pem)
    contents = [*about, *((f"Sheet: {one.name}", one.about) for one in listings)]
    sheets = [Listing("about", "", ("item", "value"), lambda: contents), *listings]
    write_workbook(folder / "records.xlsx", sheets, scope.plant.site, [entry.fact for entry in tests])
    progress(0.9)
    found = Gathered(
        about=about,
        owned=owned,
        minutes=gathered,
        tons=tons,
        exceedances=exceedance_events,
        outages=outages,
        listings={one.name: one for one in listings},
    )
    write_summary(folder / "summary.pdf", scope, found)
    _write_configs(folder / "config", scope)
    dictionary = Path(__file__).with_name("about.txt").read_text()
    dictionary += "".join(
        f"{one.name}.csv\n    {one.about}\n    {', '.join(one.headers)}\n" for one in listings
    )
    (folder / "README.txt").write_text(dictionary, encoding="utf-8")
    (folder / MANIFEST).write_text(json.dumps(_manifest(scope), indent=2) + "\n")


def _about(scope: Scope, cautions: Sequence[str], pem: bytes) -> list[tuple[str, Cell]]:
    site, record = scope.plant.site, scope.record
    plant = ", ".join(filter(None, (site.name, site.company, site.address)))
    made = f"{scope.time(record.now())} at ledger entry {record.head}"
    return [
        *(("CAUTION", caution) for caution in cautions),
        ("Plant", marked_if_simulated(plant, site)),
        *([("Permit", site.permit)] if site.permit else []),
        ("Period", f"{scope.span(scope.period)}, {site.timezone}"),
        ("Exported", f"{made}, by woolwatch {version('woolwatch')}"),
        ("Signing key", fingerprint(pem)),
    ]


def _write_configs(folder: Path, scope: Scope) -> None:
    folder.mkdir()
    for entry in scope.record.in_order(ConfigVersion):
        name = f"{entry.seq}-{scope.when(entry.recorded):%Y-%m-%d}.toml"
        (folder / name).write_text(redacted(entry.fact.plant.text), encoding="utf-8")


def _manifest(scope: Scope) -> dict[str, object]:
    site = scope.plant.site

    def by_line(periods: Callable[[str], Sequence[Period]]) -> dict[str, object]:
        return {
            line: [{"start": iso(one.start, site.zone), "end": iso(one.end, site.zone)} for one in found]
            for line in scope.lines
            if (found := periods(line))
        }

    return {
        "format": 1,
        "site": site.name,
        "simulated": site.simulated,
        "start": iso(scope.period.start, site.zone),
        "end": iso(scope.period.end, site.zone),
        "lines": list(scope.lines),
        "holes": by_line(lambda line: scope.record.lost(line, scope.period)),
        "reckoned_earlier": by_line(lambda line: _reckoned_earlier(scope, line)),
        "ledger_entry": scope.record.head,
        "ledger_hash": scope.record.head_hash,
    }


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _sign(folder: Path, plant: Plant) -> None:
    sums = b""
    for path in _files(folder):
        with path.open("rb") as file:
            sums += (
                f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.relative_to(folder)}\n".encode()
            )
    (folder / SUMS).write_bytes(sums)
    (folder / SIGNATURE).write_bytes(signing_key(plant.site.data_dir).sign(sums))


def _zipped(folder: Path) -> Path:
    with zipfile.ZipFile(
        target := folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for path in _files(folder):
            archive.write(path, path.relative_to(folder))
    return target
