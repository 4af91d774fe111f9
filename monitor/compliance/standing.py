"""Where the plant stands in a half year. The semiannual report states these same figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from typing import Any

from monitor.compliance.allowances import LimitShare, limit_shares, share_document
from monitor.compliance.caps import CapStanding, cap_document, cap_standings
from monitor.compliance.duties import DutyRecord, duty_record_document, duty_records
from monitor.plant.errors import InputError
from monitor.plant.lines import Line
from monitor.plant.times import HOUR, Period, iso
from monitor.plant.wording.as_json import tidy
from monitor.record.record import Record
from monitor.rules.catalog import regulations_of, rule_sets
from monitor.rules.periods import NO_RECORD, Downtime, Exceedance, Explained
from monitor.rules.reporting.reported import Half
from monitor.rules.reporting.summary import SummaryReport, TimeByCause, summarize
from monitor.rules.rule_set import RuleSet


class ReportOwed(StrEnum):
    """What a line's half year calls for under a rule: 40 CFR 60.7(d)."""

    NO_RECORD = "there is no record"
    NONE = "none is owed"
    SUMMARY = "the summary suffices"
    FULL = "the full report"


@dataclass(frozen=True, kw_only=True)
class LineStanding:
    """One line under one rule."""

    name: str
    rules: RuleSet | None
    """None for a line that no rule asks a report of. All of its limits then count."""
    recorded: Period | None
    exceedances: Sequence[Explained[Exceedance]]
    downtime: Sequence[Explained[Downtime]]
    summary: SummaryReport

    @property
    def full_report(self) -> bool:
        return self.rules is not None and not self.summary.suffices

    @property
    def verdict(self) -> ReportOwed:
        if not self.recorded:
            return ReportOwed.NO_RECORD
        if self.rules is None:
            return ReportOwed.NONE
        return ReportOwed.FULL if self.full_report else ReportOwed.SUMMARY


@dataclass(frozen=True, kw_only=True)
class Standing:
    """The whole plant in a half year: its lines, limits, caps and duties."""

    half: Half
    period: Period
    lines: Sequence[LineStanding]
    limits: Sequence[LimitShare]
    caps: Sequence[CapStanding]
    duties: Sequence[DutyRecord]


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
        caps = cap_standings(record, period, now)
        return Standing(
            half=named,
            period=period,
            lines=found,
            limits=[share for name in names for share in limit_shares(record, name, period, now)],
            caps=[one for one in caps if set(one.cap.lines or names) & set(names)],
            duties=duty_records(record, period, now, names),
        )


def line_standing(record: Record, name: str, period: Period, rules: RuleSet | None) -> LineStanding:
    """A line's operating time, exceedances and downtime under one rule set.

    A limit or a monitor that only another rule set asks for has no place in it.
    """
    monitors = {NO_RECORD} | {
        signal
        for line in every_version(record, name, period)
        for one in ([rules] if rules else rule_sets(line))
        for signal in one.monitors(line)
    }
    found = [o for o in record.exceedances([name], period) if not rules or o.fact.rule == rules.id]
    down = [one for one in record.downtime([name], period) if one.fact.signal in monitors]
    return LineStanding(
        name=name,
        rules=rules,
        recorded=record.recorded(name, period),
        exceedances=found,
        downtime=down,
        summary=summarize(period, record.operating_seconds(name, period), found, down),
    )


def every_version(record: Record, name: str, period: Period) -> list[Line]:
    """The line as it was configured through the period's record, and as it is today."""
    present = [record.plant.lines[name]] if name in record.plant.lines else []
    return [line for _, line in record.versions(name, period)] + present


def standing_document(found: Standing, zone: tzinfo) -> dict[str, Any]:
    return {
        "half": str(found.half),
        "start": iso(found.period.start, zone),
        "end": iso(found.period.end, zone),
        "lines": [_line_document(line, zone) for line in found.lines],
        "limits": [share_document(share) for share in found.limits],
        "caps": [cap_document(cap, zone) for cap in found.caps],
        "duties": [duty_record_document(duty, zone) for duty in found.duties],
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
