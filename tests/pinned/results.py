"""All that woolwatch gives of the story's record, as named texts, and the short form in which it is kept.

The reports and short texts are kept whole. Of any other there are the first lines and a digest of all,
so any change shows. `python -m tests.pinned --whole DIR`, run on two commits, gives the texts to compare.
"""

import gzip
import hashlib
import json
import re
from contextlib import closing
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

from python_calamine import CalamineWorkbook

from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.times import Period
from monitor.publish.influx.mirror import Mirror
from monitor.publish.influx.sender import Sender
from monitor.record.record import Record
from monitor.store.store import Store
from tests.pinned.plant import Story
from tests.support.clock import FakeClock
from tests.support.scripted_http import scripted_server

KEPT = Path(__file__).with_name("results")
HALF = "--half 2026H1"
QUESTIONS = (
    "check", "status", "gaps", "exceedances", "downtime", "due", "standing", f"standing {HALF}",
    "shifts --parameters --revisions", "record list --revisions", "replay --list", "stack-test list",
    "alarms list", "alarms review", "baseline show", "clock list", "layouts", "user list", "factors cupola",
    "applicability", "emissions --by day", "emissions --by 12-months", "verify",
    "history North.venturi.pressure_drop L2.common.liquid_flow North.pull_rate_1h MW.co_rate --every 1h",
    "explain North.voc_level --at 2026-06-30T08:00", "explain MW.co_rate --at 2026-06-29T16:00",
    "explain North.pull_rate_4h --at 2026-06-29T12:00",
)  # fmt: skip
REPORTS = {
    "report": f"report {HALF} --by engineer",
    "report-draft": "report --half 2026H2 --draft",
    "deviations": f"deviations {HALF} --by engineer",
    "deviations-year": "deviations --year 2026 --draft",
    "inventory": "inventory --year 2026",
}
KEPT_WHOLE = ("report.pdf", "deviations.pdf", "inventory.pdf")
MOST_LINES = 4
MOST_CHARACTERS = 240


def results(folder):
    """By group and name."""
    clock = FakeClock()
    with (
        patch.object(Clock, "now", lambda _: clock.now()),
        patch("getpass.getuser", return_value="admin"),
        patch("typst.compile", _words_alone),
    ):
        story = Story(folder, clock)
        story.tell()
        found = {"story": _printed(story.seen)}
        found |= {"commands": _answers(story), "reports": _reports(story), "export": _export(story)}
        found["influx"] = _points(story)
    return {
        group: {_steady(name, folder): _steady(text, folder) for name, text in texts.items()}
        for group, texts in found.items()
    }


def as_kept(texts):
    """One group's file."""
    parts = []
    for name, text in texts.items():
        lines = text.splitlines()
        shown = lines if name in KEPT_WHOLE else [line[:MOST_CHARACTERS] for line in lines[:MOST_LINES]]
        if shown != lines:
            shown.append(f"({len(lines)} lines, sha256 {hashlib.sha256(text.encode()).hexdigest()[:16]})")
        parts.append("\n".join([f"## {name}", *shown, ""]))
    return "\n".join(parts)


def _words_alone(_template, sys_inputs, **_):
    """In place of a PDF, a line for each block that would be set, and for each row of a table."""
    document = json.loads(sys_inputs["data"])
    lines = [f"{document['title']} | {document['site']} | {document['banner']}"]
    for block in document["blocks"]:
        lines += [block.get("text", ""), block.get("subtitle", ""), *block.get("items", ())]
        lines += [" | ".join(block.get("headers") or ())]
        lines += [" | ".join(text for text, _ in row) for row in block.get("rows", ())]
        lines += [f"A plot, {hashlib.sha256(svg.encode()).hexdigest()[:16]}" for svg in block.get("svgs", ())]
    return "\n".join(line.replace("\n", "; ") for line in lines if line).encode()


def _printed(steps):
    return {
        f"{number:02} {command}": _compact(outcome.out) + outcome.err
        for number, (command, outcome) in enumerate(steps)
    }


def _compact(printed):
    """JSON with a line for each row or key."""
    if not printed.startswith(("[", "{")):
        return printed
    document = json.loads(printed)
    rows = document if isinstance(document, list) else [{key: one} for key, one in document.items()]
    return "".join(f"{json.dumps(row, ensure_ascii=False)}\n" for row in rows)


def _answers(story):
    asked = [f"{question}{form}" for question in QUESTIONS for form in (" --json", "")]
    return {command: _compact((outcome := story.run(command)).out) + outcome.err for command in asked}


def _reports(story):
    for name, command in REPORTS.items():
        story.run(f"{command} --out {{}}", story.folder / f"{name}.pdf")
    found = {}
    for name in ("first-report", "first-deviations", *REPORTS):
        found[f"{name}.pdf"] = (story.folder / f"{name}.pdf").read_text()
        found[f"{name}.xlsx"] = _digests_of_sheets(story.folder / f"{name}.xlsx", story.folder)
    return found


def _export(story):
    story.run("export --scans --out {}", out := story.folder / "export")
    found = {}
    for path in sorted(out.rglob("*")):
        name = str(path.relative_to(out))
        if path.suffix == ".xlsx":
            found |= {f"{name}: {sheet}": text for sheet, text in _sheets(path)}
        elif path.suffix == ".gz":
            found[name] = gzip.decompress(path.read_bytes()).decode()
        elif path.suffix in (".csv", ".pdf", ".json", ".txt", ".toml"):
            found[name] = path.read_text()
    return found


def _sheets(path):
    book = CalamineWorkbook.from_path(path)
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python()
        yield name, "\n".join(" | ".join(map(str, row)) for row in rows)


def _digests_of_sheets(path, folder):
    return "\n".join(
        f"{name}: {hashlib.sha256(_steady(text, folder).encode()).hexdigest()[:16]}"
        for name, text in _sheets(path)
    )


def _points(story):
    """By measurement, what the daemon forwards to an empty InfluxDB, and what `influx resend` adds."""
    with scripted_server() as server:
        server.answer = lambda request: (200, {"results": [{}]}) if "query" in request.path else (204, "")
        story.config.write_text(f'{story.config.read_text()}[influxdb]\nurl = "{server.url}"\napi = "v1"\n')
        plant = load_plant(story.config)
        with (
            patch.object(Sender, "minutes", _last_minutes_of_each_piece(Sender.minutes)),
            Store(plant.site.data_dir, story.clock.now).named_as(plant) as store,
            closing(Mirror(Record(store, plant), plant.influxdb[0], story.clock)) as mirror,
        ):
            mirror.round()
        story.run("influx resend --from 2026-06-29T20:55 --to 2026-06-29T21:15")
    lines = sorted({line for one in server.requests if "write" in one.path for line in one.body.splitlines()})
    return {name: "\n".join(same) for name, same in groupby(lines, lambda line: line.partition(",")[0])}


def _last_minutes_of_each_piece(send):
    """All minutes would be 60 MB."""

    def send_fewer(sender, line, period, **how):
        send(sender, line, Period(max(period.start, period.end - 180), period.end), **how)

    return send_fewer


def _steady(text, folder):
    """Without what differs from run to run or between processors: paths, keys, hashes and last digits."""
    text = text.replace("\u200b", "").replace(str(folder), "FOLDER").replace(version("woolwatch"), "VERSION")
    text = re.sub(r"[0-9a-f]{64}", "DIGEST", text)
    text = re.sub(r"\d+\.\d{7,}(?:e-?\d+)?", lambda number: f"{float(number[0]):.7g}", text)
    return re.sub(r"  +", "  ", re.sub("─+", "─", re.sub(r" +\n", "\n", text)))
