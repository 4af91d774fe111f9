"""Where the plant stands in a half year. The semiannual report states these same figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from monitor.compliance.allowances import LimitShare, limit_shares, share_document
from monitor.compliance.caps import CapStanding, cap_document
from monitor.compliance.conditions import findings
from monitor.compliance.duties import DutyRecord, duty_record_document
from monitor.compliance.filings import FiledReport
from monitor.compliance.finding_rows import finding_document
from monitor.compliance.half_year import LineStanding, line_standing
from monitor.compliance.in_force import every_version
from monitor.compliance.reports import amendments_owed
from monitor.compliance.scope import Scope
from monitor.plant.errors import InputError
from monitor.plant.times import HOUR, Period, iso
from monitor.plant.wording.as_json import tidy
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of
from monitor.rules.findings import Finding
from monitor.rules.reporting.reported import Half
from monitor.rules.reporting.summary import TimeByCause
from monitor.rules.rule_set import RuleSet


@dataclass(frozen=True, kw_only=True)
class Standing:
    """The whole plant in a half year: its lines, limits, caps and duties, and its findings."""

    half: Half
    period: Period
    lines: Sequence[LineStanding]
    limits: Sequence[LimitShare]
    caps: Sequence[CapStanding]
    duties: Sequence[DutyRecord]
    findings: Sequence[Finding]
    outdated: Sequence[FiledReport]
    """The filed reports that take in some of the half year, and are owed again."""


def standing(record: Record, half: str | None = None, lines: Sequence[str] | None = None) -> Standing:
    """Work out where the plant stands. By default, in the running half year."""
    zone = record.zone
    named = Half.parse(half) if half else Half.holding(record.now(), zone)
    if (period := named.period(zone)).start > record.now():
        raise InputError(f"{named} has not begun")
    found = []
    with record.snapshot():
        names, now = record.lines(lines), record.now()
        for name in names:
            if versions := every_version(record, name, period):
                reporting = {r.id: r for line in versions for r in regulations_of(line) if r.report}
                each: list[RuleSet | None] = [*reporting.values()] or [None]
                found += [line_standing(record, name, period, rules) for rules in each]
        scope = Scope(record, period, names)
        return Standing(
            half=named,
            period=period,
            lines=found,
            limits=[share for name in names for share in limit_shares(record, name, period, now)],
            caps=scope.caps,
            duties=scope.duties,
            findings=findings(scope),
            outdated=[
                one for one in amendments_owed(record, period.start) if one.period(zone).within(period)
            ],
        )


def standing_document(found: Standing, zone: tzinfo) -> dict[str, Any]:
    return {
        "half": str(found.half),
        "start": iso(found.period.start, zone),
        "end": iso(found.period.end, zone),
        "lines": [_line_document(line, zone) for line in found.lines],
        "limits": [share_document(share) for share in found.limits],
        "caps": [cap_document(cap, zone) for cap in found.caps],
        "duties": [duty_record_document(duty, zone) for duty in found.duties],
        "findings": [finding_document(one, zone) for one in found.findings],
        "amendments_owed": [{"report": one.report, "covers": one.covers} for one in found.outdated],
    }


def _line_document(line: LineStanding, zone: tzinfo) -> dict[str, Any]:
    summary = line.summary
    return {
        "line": line.name,
        "rule": line.rules and line.rules.id,
        "recorded_from": line.recorded and iso(line.recorded.start, zone),
        "recorded_to": line.recorded and iso(line.recorded.end, zone),
        "operating_hours": tidy(summary.operating_seconds / HOUR),
        **_tally_document("exceedance", summary.exceedances),
        **_tally_document("downtime", summary.downtime),
        "full_report": line.full_report,
    }


def _tally_document(name: str, tally: TimeByCause) -> dict[str, float | None]:
    percent = None if tally.share is None else 100 * tally.share
    return {f"{name}_hours": tidy(tally.seconds / HOUR), f"{name}_percent": tidy(percent)}
