"""Writes the dashboards: `python deploy/grafana/generate.py [FOLDER]`. Needs grafana-foundation-sdk."""

import json
import sys
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from parts import (
    LINE,
    SITE,
    STANDING,
    Query,
    board,
    choice,
    figure,
    listing,
    marks,
    newest,
    newest_first,
    over_time,
    trend,
)

ESTIMATE = "An estimate, by the method in the line's operation table. Only a stack test shows compliance."
CHOSEN = '"signal" =~ /^${signal:regex}$/'
MEAN = 'mean("mean")'
LEVEL = 'sum("weighted") / sum("weight")'
"""Total mass over total glass. A mean of the minutes' levels would be another number."""
LIMITS = {
    "band low": "band_low",
    "band high": "band_high",
    "limit low": "limit_low",
    "limit high": "limit_high",
    "tested": "tested",
    "baseline": "baseline",
}
LAPSE = {"Line": "line", "Signal": "signal", "End": "end", "Duration": "seconds"}
CAUSE = {"Cause": "cause", "Explanation": "explanation", "Corrective action": "action"}
ALARM = {"Line": "line", "Signal": "signal", "Priority": "priority", "State": "state", "Message": "text"}
MADE = {
    "Operating hours": "operating_hours",
    "Coverage": "coverage",
    "Glass pulled": "glass_pulled",
    "Glass unit": "glass_unit",
    "VOC (estimate)": "voc",
    "PM (estimate)": "pm",
    "Emission unit": "emission_unit",
    "VOC by": "voc_methods",
    "PM by": "pm_methods",
    "LOI": "loi_origins",
}


def overview() -> dashboard.Dashboard:
    return (
        _annotated(board("overview", "Plant overview", "24h"), SITE)
        .with_panel(_now("Pull rate now", "pull_rate", SITE))
        .with_panel(_now("VOC level now (estimate)", "voc_level", SITE))
        .with_panel(_now("PM level now (estimate)", "pm_level", SITE))
        .with_panel(_operation("Lines", SITE))
        .with_panel(_open_alarms())
        .with_panel(trend("Pull rate", _by_line(MEAN, "pull_rate"), width=24))
        .with_panel(trend("VOC level (estimate)", *_levels_by_line("voc_level"), note=ESTIMATE))
        .with_panel(trend("PM level (estimate)", *_levels_by_line("pm_level"), note=ESTIMATE))
    )


def line() -> dashboard.Dashboard:
    scans = over_time("mean(/^${signal:regex}$/)", "scan", LINE, '"line"', "$signal")
    scans_note = "The last 15 minutes. Empty for a derived signal, or if scans are not forwarded."
    return (
        _annotated(_of_line("line", "Line", "12h"), LINE)
        .with_variable(choice("signal", "Signal", LINE))
        .with_panel(_now("Pull rate now", "pull_rate", LINE))
        .with_panel(_now("VOC level now (estimate)", "voc_level", LINE))
        .with_panel(_now("PM level now (estimate)", "pm_level", LINE))
        .with_panel(_operation("Operation", LINE).span(24).height(4))
        .with_panel(_against_limits("Pull rate", _named("pull_rate")))
        .with_panel(
            trend(
                "Rates (estimates)",
                _by_signal('"role" = \'derived\' AND "signal" =~ /^(voc|pm)_rate$/'),
                note=ESTIMATE,
            )
        )
        .with_panel(_against_limits("VOC level (estimate)", _named("voc_level"), LEVEL).description(ESTIMATE))
        .with_panel(_against_limits("PM level (estimate)", _named("pm_level"), LEVEL).description(ESTIMATE))
        .with_panel(_against_limits("$signal", CHOSEN))
        .with_panel(trend("$signal, scan by scan", scans, note=scans_note).interval("2s").time_from("15m"))
    )


def controls() -> dashboard.Dashboard:
    parameters = (
        choice("signal", "Parameter", f"{LINE} AND \"role\" = 'control'").multi(True).include_all(True)
    )
    note = "Band: 40 CFR 60.684(d). Limit: the permit's, which may apply to longer averages."
    each = _against_limits("$signal", CHOSEN).description(note).repeat("signal").repeat_direction("h")
    return (
        _annotated(_of_line("controls", "Control devices", "24h"), LINE)
        .with_variable(parameters)
        .with_panel(each.span(24).max_per_row(2))
    )


def shifts() -> dashboard.Dashboard:
    where = f"{LINE} AND {STANDING} AND $timeFilter"
    signed = {"Revision": "revision", "By": "author", "Reason": "reason"}
    shift = {"Shift": "shift", "End": "end", "Products": "products", **MADE, **signed}
    segment = {"Shift": "shift", "End": "end", "Product": "product", "Binder": "binder_type", **MADE}
    figures = {"Mean": "mean", "Min": "min", "Max": "max", "Unit": "unit", "Coverage": "coverage"}
    parameter = {"Shift": "shift", "Product": "product", "Parameter": "signal", **figures}
    spot = {"Taken": "taken", "Value": "value", "Unit": "unit", "By hand": "by_hand", "Missing": "missing"}
    return (
        _of_line("shifts", "Shift log", "7d")
        .with_panel(listing("Shifts", newest_first(shift, "shift", where), height=11))
        .with_panel(listing("Product segments", newest_first(segment, "segment", where)))
        .with_panel(listing("Baseline parameters", newest_first(parameter, "parameter", where), height=14))
        .with_panel(
            listing("Readings", newest_first({"Parameter": "signal", **spot}, "reading", where), height=14)
        )
    )


def alarms() -> dashboard.Dashboard:
    where = f"{SITE} AND {STANDING} AND $timeFilter"
    size = {"Rule": "rule", "Worst": "worst", "Low": "low", "High": "high", "Unit": "unit"}
    alarm = {**ALARM, "Kind": "kind", "End": "end", "Acknowledged by": "acknowledged_by"}
    still_open = f'{SITE} AND {STANDING} AND "open" = true'
    return (
        _annotated(board("alarms", "Alarms and exceedances", "7d"), SITE)
        .with_panel(_open_alarms())
        .with_panel(
            listing(
                "Exceedances now",
                newest_first({"Limit": "text", "Rule": "rule"}, "exceedance", still_open),
                width=12,
                height=7,
            )
        )
        .with_panel(trend("Pull rate, with alarms and exceedances", _by_line(MEAN, "pull_rate"), width=24))
        .with_panel(listing("Alarms", newest_first(alarm, "alarm", where)))
        .with_panel(listing("Exceedances", newest_first({**LAPSE, **size, **CAUSE}, "exceedance", where)))
        .with_panel(listing("Monitor downtime", newest_first({**LAPSE, **CAUSE}, "downtime", where)))
    )


def health() -> dashboard.Dashboard:
    def of_devices(select: str) -> Query:
        return over_time(select, "device", SITE, '"device"', "$tag_device")

    recent = f"{SITE} AND time > now() - 3m"
    device = {"Answering": "up", "Bad signals": "bad_signals", "Fault": "fault", "Notice": "notice"}
    devices = newest(device, "device", recent, '"device"')
    daemon = {"Duration": "uptime", "Store fault": "store_fault", "Config fault": "config_fault"}
    faults = newest(daemon, "health", recent, '"site"')
    backlog = over_time('max("backlog")', "forwarding", SITE, '"destination"', "$tag_destination")
    disk = over_time('min("disk_free")', "health", SITE, '"site"', "free")
    where = f"{SITE} AND {STANDING} AND $timeFilter"
    gap = {"Device": "device", "End": "end", "Duration": "seconds", "Reason": "reason"}
    return (
        board("health", "Collector health", "24h")
        .with_panel(
            listing(
                "Running",
                faults,
                note="Empty: the daemon, or its link to InfluxDB, is down.",
                width=12,
                height=7,
            )
        )
        .with_panel(listing("Devices", devices, width=12, height=7))
        .with_panel(trend("Answering", of_devices('mean("up")'), width=8).unit("percentunit").min(0).max(1))
        .with_panel(
            trend("Missed scans", of_devices('non_negative_difference(max("missed_scans"))'), width=8)
        )
        .with_panel(trend("Bad signals", of_devices('max("bad_signals")'), width=8))
        .with_panel(trend("Forwarding backlog", backlog).unit("s"))
        .with_panel(trend("Disk", disk).unit("bytes"))
        .with_panel(listing("Gaps", newest_first(gap, "gap", where)))
    )


def _of_line(name: str, title: str, since: str) -> dashboard.Dashboard:
    return board(name, title, since).with_variable(choice("line", "Line", SITE))


def _annotated(built: dashboard.Dashboard, where: str) -> dashboard.Dashboard:
    built.annotation(marks("Exceedances", "exceedance", where, "red"))
    return built.annotation(marks("Alarms", "alarm", where, "orange"))


def _named(signal: str) -> str:
    return f"\"signal\" = '{signal}'"


def _now(title: str, signal: str, where: str) -> stat.Panel:
    # The newest point may say that there is no value. An older one must not show through.
    recent, by = f"{where} AND {_named(signal)} AND time > now() - 90s", '"line", "unit"'
    last = newest({"known": "known", "value": "value"}, "present", recent, by)
    return figure(title, Query(f'SELECT "value" FROM ({last}) GROUP BY {by}', alias="$tag_line ($tag_unit)"))


def _operation(title: str, where: str) -> table.Panel:
    columns = {"Product": "product", "LOI": "loi_origin", "VOC by": "voc_method", "PM by": "pm_method"}
    text = newest({"State": "state", **columns}, "operation", f"{where} AND $timeFilter", '"line"')
    return listing(title, text, note="The last minute of the range that has a record.", width=12, height=7)


def _open_alarms() -> table.Panel:
    text = newest_first(ALARM, "alarm", f'{SITE} AND {STANDING} AND "open" = true')
    return listing("Alarms now", text, width=12, height=7)


def _by_line(select: str, signal: str) -> Query:
    where = f'{SITE} AND {_named(signal)} AND "good" > 0'
    return over_time(select, "minute", where, '"line", "unit"', "$tag_line ($tag_unit)")


def _levels_by_line(signal: str) -> list[Query]:
    limit = over_time(
        'min("limit_high")', "minute", f"{SITE} AND {_named(signal)}", '"unit"', "limit ($tag_unit)"
    )
    return [_by_line(LEVEL, signal), limit]


def _by_signal(which: str) -> Query:
    where = f'{LINE} AND {which} AND "good" > 0'
    return over_time(MEAN, "minute", where, '"signal", "unit"', "$tag_signal ($tag_unit)")


def _against_limits(title: str, which: str, mean: str = MEAN) -> timeseries.Panel:
    """With the lowest and highest, so that a short excursion does not vanish from a long range."""
    values = f'{mean} AS "mean", min("min") AS "lowest", max("max") AS "highest"'
    limits = ", ".join(f'last("{key}") AS "{name}"' for name, key in LIMITS.items())
    return trend(
        title,
        over_time(values, "minute", f'{LINE} AND {which} AND "good" > 0', '"unit"', "$col ($tag_unit)"),
        over_time(limits, "minute", f"{LINE} AND {which}", '"unit"', "$col ($tag_unit)"),
    )


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for make in (overview, line, controls, shifts, alarms, health):
        built = make().build()
        for number, panel in enumerate(built.panels or (), 1):
            panel.id_val = number
        for variable in built.templating.list_val or ():
            # The SDK gives all variables these, which only an interval has.
            variable.auto = variable.auto_min = variable.auto_count = None
        for control in (*built.links, *(built.annotations.list_val or ())):
            control.placement = None  # in sight, where the SDK would put it in a menu
        text = json.dumps(built, cls=JSONEncoder, indent=2, sort_keys=True)
        (folder / f"{make.__name__}.json").write_text(text + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "dashboards")
