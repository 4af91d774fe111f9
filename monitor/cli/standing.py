"""`standing`."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Annotated

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, Json, Lines, opened
from monitor.cli.shared.output import plain, print_json, print_table, say
from monitor.compliance.allowances import LimitShare
from monitor.compliance.caps import CapStanding
from monitor.compliance.caveats import unjudged
from monitor.compliance.duties import DutyRecord, grouped
from monitor.compliance.filings import REPORT_NAMES
from monitor.compliance.finding_rows import FindingGroup, grouped_findings
from monitor.compliance.half_year import LineStanding
from monitor.compliance.standing import standing, standing_document
from monitor.compliance.to_do import of_calibrations, of_earlier_caps
from monitor.compliance.wording import dates
from monitor.plant.times import HOUR, local
from monitor.plant.wording.digits import amount, percent, rounded

app = typer.Typer()


@app.command("standing")
def show_standing(
    half: Annotated[str | None, typer.Option(help="Such as 2026H1. By default, the running one.")] = None,
    lines: Lines = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Show where the plant stands in a half year."""
    with opened(config) as record:
        found = standing(record, half, lines)
        for name in dict.fromkeys(line.name for line in found.lines):
            for sentence in unjudged(record, name, found.period):
                say(f"warning: {sentence}")
        calibrations = of_calibrations(record, record.lines(lines), found.period)
        for advice in (*calibrations, *of_earlier_caps(record.plant, found.caps)):
            say(f"warning: {advice}")
    if as_json:
        return print_json(standing_document(found, record.zone))
    headers = ("Line", "Rule", "Operating hours", "Exceedances", "Monitor downtime", "Report")
    print_table(headers, map(_line_row, found.lines), title=f"Standing in {found.half}")
    zone = record.zone
    if found.limits:
        columns = ("Signal", "Rule", "Limit", "Hours outside", "Share", "Hours left", "Verdict")
        print_table(columns, map(_limit_row, found.limits), title="\nOperating limits")
    if found.caps:
        caps = (_cap_row(cap, zone) for cap in found.caps)
        print_table(("Cap", "Over", "Total", "Maximum", "Left", "Verdict"), caps, title="\nCaps")
    for one in found.caps:
        for note in one.notes:
            print(plain(f"{one.cap.name}: {note}."))
    if any(one.latest.missing for one in found.caps):
        print("Enter those months with `woolwatch record total`.")
    if found.duties:
        print_table(("Line", "Duty", "Every", "Missed", "Rule"), _duty_rows(found.duties), title="\nDuties")
    rows = (_finding_row(group, zone) for group in grouped_findings(found.findings))
    print_table(("Line", "Kind", "Condition", "When", "Verdict", "Rule"), rows, title="\nFindings")
    for filing in found.outdated:
        print(
            f"The {REPORT_NAMES[filing.report]} of {filing.covers} no longer holds; an amended one is owed."
        )
    return None


def _line_row(line: LineStanding) -> tuple[object, ...]:
    summary = line.summary
    return (
        line.name,
        line.rules and line.rules.id,
        rounded(summary.operating_seconds / HOUR),
        summary.exceedance_percent,
        summary.downtime_percent,
        line.verdict,
    )


def _limit_row(one: LimitShare) -> tuple[object, ...]:
    limit = one.limit
    seconds = {what: one.left(share) for what, share in one.allowed.items()}
    left = (f"{rounded(time / HOUR)} to {what}" for what, time in seconds.items() if time is not None)
    return (
        limit.signal,
        limit.rule,
        one.bounds,
        rounded(one.seconds / HOUR),
        percent(one.share, one.allowed.values(), decimals=2),
        ", ".join(left) or None,
        one.verdict,
    )


def _cap_row(one: CapStanding, zone: tzinfo) -> tuple[object, ...]:
    cap, latest = one.cap, one.latest
    if one.exceedances:
        ends = [f"{local(total.period.end - 1, zone):%Y-%m-%d}" for total in one.exceedances]
        verdict = f"EXCEEDED on {ends[-1]}"
        if len(ends) > 1:
            verdict += f", and {len(ends) - 1} times before"
    elif one.reached:
        verdict = f"reached on {local(one.reached, zone):%Y-%m-%d} at this rate"
    else:
        verdict = one.verdict
    total = amount(latest.total, [cap.maximum.value])
    if one.at_least:
        total = f"at least {total}"
    return f"{cap.name} ({cap.of})", cap.over, total, cap.maximum, amount(latest.left), verdict


def _duty_rows(duties: Sequence[DutyRecord]) -> Iterator[tuple[object, ...]]:
    for duty in grouped(duties):
        named = f"{duty.name}: {duty.what}" if duty.name else duty.what
        yield duty.line, named, duty.every, len(duty.missed), duty.citation


def _finding_row(group: FindingGroup, zone: tzinfo) -> tuple[object, ...]:
    required = group.worst.of
    return (
        required.line or None,
        group.worst.kind,
        required.what,
        dates(group.period, zone),
        group.verdict,
        required.citation,
    )
