"""Taking in a file of history or a lab's sheet: upload it, see what was understood, answer, and confirm."""

import json
import shutil
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from monitor.changes.corrections import files_in_amended_time
from monitor.compliance.filed_tests import reworked_tests
from monitor.console.pages.amend import consequences
from monitor.console.uploads import MEGABYTE, uploaded
from monitor.console.visit import MOST_ROWS, Page, Slow, Visit
from monitor.importing.options import OPTIONS, OptionError, Question, options_from
from monitor.plant.errors import InputError
from monitor.plant.ledger.facts import Imported

LARGEST_FILE = 500 * MEGABYTE
_OFFERED = {flag: option.label for flag, (_, option) in OPTIONS.items() if option.label}


def listing(visit: Visit) -> Page:
    earlier = visit.record.entries(Imported)
    values = {
        "earlier": sorted(earlier, key=lambda entry: -entry.seq),
        "largest": LARGEST_FILE // MEGABYTE,
        "jobs": [job for job in visit.jobs if job.route.form is review],
    }
    return Page("imports.html", values)


def review(visit: Visit) -> Page:
    """The upload and the answers so far, without reading it."""
    try:
        path = uploaded(visit.plant.site.data_dir, visit["upload"])
    except InputError:
        return listing(visit)
    answers = _answers(visit)
    kept = {"upload": visit["upload"], "what": visit["what"], "answers": json.dumps(answers)}
    return Page("import.html", {"file": path.name, "answers": answers, "kept": kept, "options": _OFFERED})


def check(visit: Visit) -> Slow:
    """Read an uploaded file and say what was understood. Nothing is recorded."""
    return Slow(f"Reading {uploaded(visit.plant.site.data_dir, visit['upload']).name}", _checked)


def confirm(visit: Visit) -> Slow:
    """Take in the file that was checked."""
    return Slow(f"Taking in {uploaded(visit.plant.site.data_dir, visit['upload']).name}", _taken)


def _checked(visit: Visit) -> Page:

    typed, error = {"force": visit["force"]}, None
    try:
        options_from(visit.plant.site.zone, _answers(visit))
    except InputError as refusal:  # it is read as before, and the answer stays in its field
        cause = refusal.cause if isinstance(refusal, OptionError) else refusal
        field = "typed" if visit["typed"] else "value"
        typed, error = dict(visit.given), InputError.of(field, str(cause))
        visit = replace(visit, given={**visit.given, "typed": "", "option": ""})
    page = review(visit)
    try:
        found = {"report": _read(visit, _answers(visit), dry_run=True)}
    except Question as question:
        found = {"question": vars(question) | {"choices": [tuple(choice) for choice in question.choices]}}
    return replace(
        page, values={**page.values, **found, "given": typed}, error=error, status=400 if error else 200
    )


def _taken(visit: Visit) -> Page:
    page, head = review(visit), visit.record.head
    saving = [("--save-layout", visit["save"])] if visit["save"] else []
    report = _read(visit, _answers(visit) + saving, dry_run=False)
    shutil.rmtree(uploaded(visit.plant.site.data_dir, visit["upload"]).parent)
    remarks = [
        *reworked_tests(visit.record, head),
        *files_in_amended_time(visit.record, head),
    ]
    return replace(page, values={**page.values, "report": report, "taken": True, "remarks": remarks})


def _read(visit: Visit, answers: list[tuple[str, str]], *, dry_run: bool) -> dict[str, Any]:
    """From within the upload's folder, so that messages and the ledger name the file alone."""
    from monitor.importing.replay import replay
    from monitor.importing.replay_report import replay_document
    from monitor.importing.sheets.sheets import SheetRequest, import_sheets, sheet_document

    record, plant = visit.record, visit.plant
    path, options = uploaded(plant.site.data_dir, visit["upload"]), options_from(plant.site.zone, answers)
    with chdir(path.parent):
        paths = [Path(path.name)]
        if visit["what"] == "sheet":
            request = SheetRequest(by=visit.by, force=bool(visit["force"]), dry_run=dry_run)
            taken = import_sheets(record, paths, options, request, visit.progress)[0]
            sheet = sheet_document(taken, plant) | {
                "changes": consequences(visit, taken.effects, taken.differences)
            }
            new = [entry for entry in sheet["entries"] if entry["new"]]
            return sheet | {
                "entries": new[:MOST_ROWS],
                "new": len(new),
                "known": len(sheet["entries"]) - len(new),
            }
        report = replay(record, paths, options, visit.by, dry_run=dry_run, progress=visit.progress)[0]
        changes = consequences(visit, report.effects, report.differences)
        return replay_document(report, plant.site.zone) | {"changes": changes}


def _answers(visit: Visit) -> list[tuple[str, str]]:
    """Those so far, less one that was taken back, and with any that was picked or typed just now."""
    answers = [one for place, one in enumerate(_pairs(visit["answers"])) if str(place) != visit["drop"]]
    answers += [(visit["asked"], visit["typed"])] if visit["typed"] else _pairs(f"[{visit['picked']}]")
    answers += [(visit["option"], visit["value"])] if visit["option"] else []
    return list(dict.fromkeys(answers))


def _pairs(text: str) -> list[tuple[str, str]]:
    with suppress(ValueError, TypeError, RecursionError):
        return [(str(option), str(value)) for option, value in json.loads(text)]
    return []
