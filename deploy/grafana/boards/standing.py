"""Where the plant stands in the running half year, and how many hours or tons are left."""

from functools import partial

from grafana_foundation_sdk.builders import dashboard, stat

from boards.parts.frame import of_site
from boards.parts.queries import SITE, current
from boards.parts.style import VERDICTS
from boards.parts.tables import LINE_COLUMN, Column, coloured, moment, number, present
from boards.parts.tiles import tiles

_AGE = "35m"
"""The daemon works it out each 15 minutes."""
_table = partial(present, age=_AGE)
_RULE = Column("Rule", "citation")
_DAY = {"unit": "time:MMM D, YYYY"}
_USED = {
    "unit": "percentunit",
    "decimals": 0,
    "min": 0,
    "max": 1,
    "custom.cellOptions": {"type": "gauge", "mode": "basic", "valueDisplayMode": "text"},
    "color": {"mode": "fixed", "fixedColor": "blue"},
}


def build() -> dashboard.Dashboard:
    lines = [
        LINE_COLUMN,
        Column("Rule", "title"),
        number("Hours run", "operating_hours", decimals=1),
        number("Exceedances", "exceedances", 120),
        number("Monitor downtime", "downtime", 150),
        _verdict("Report", 220),
    ]
    limits = [
        LINE_COLUMN,
        Column("Signal", "title"),
        Column("Limits", "limits"),
        _RULE,
        Column("Time outside", "outside", 150),
        Column("Time left", "left"),
        _verdict("Verdict", 230),
    ]
    caps = [
        Column("Cap", "title"),
        Column("Used", "share", 170, _USED),
        Column("Total", "reading"),
        Column("Left", "left", 150),
        moment("Reached on", "reached", _DAY),
        Column("Notes", "notes"),
        _verdict("Verdict", 110),
    ]
    what = Column("Duty", "what")
    upcoming = [
        Column("Line", "whose", 70),
        what,
        Column("Due", "due", 170, {"unit": "time:MMM D, YYYY, HH:mm"}),
        _RULE,
        _verdict("State", 130),
    ]
    missed = [
        LINE_COLUMN,
        what,
        Column("Of", "title"),
        Column("Every", "every", 140),
        _RULE,
        Column("Missed", "missed", 80, coloured(orange=1)),
        moment("Last missed", "last_missed", _DAY),
    ]
    findings = [
        Column("Line", "whose", 70),
        Column("Finding", "title"),
        Column("Condition", "what"),
        Column("When", "days", 200),
        Column("Verdict", "outcome"),
        _RULE,
    ]
    no_cap, no_limit, no_finding = (
        f"There is no {kind}, or no data" for kind in ("cap", "operating limit", "finding")
    )
    forecast = "Reached on: when the cap will be passed at the recent rate."
    left = "Time left supposes that the line goes on operating as it has in this half year."
    return (
        of_site("standing", "Standing", "24h")
        .with_panel(_tile("Half year", "half", 4))
        .with_panel(_tile("Worked out at", "sent", 4).unit("time:HH:mm"))
        .with_panel(_tile("Limits to see to", "limits_pressing", 4, orange=1))
        .with_panel(_tile("Caps near or passed", "caps_pressing", 4, orange=1))
        .with_panel(_tile("Duties overdue", "duties_overdue", 4, red=1))
        .with_panel(_tile("Duties missed", "duties_missed", 4, orange=1))
        .with_panel(_table("Caps", caps, "standing_cap", SITE, "cap", (24, 6), empty=no_cap, note=forecast))
        .with_panel(_table("Lines", lines, "standing_line", SITE, "line rule", (24, 6)))
        .with_panel(
            _table(
                "Operating limits",
                limits,
                "standing_limit",
                SITE,
                "line signal rule permit",
                (24, 10),
                empty=no_limit,
                note=left,
            )
        )
        .with_panel(
            _table("Findings", findings, "standing_finding", SITE, "place", (24, 8), empty=no_finding)
        )
        .with_panel(_table("Due next", upcoming, "due", SITE, "place", (24, 9)))
        .with_panel(_table("Duties in this half year", missed, "standing_duty", SITE, "line duty", (24, 9)))
    )


def _tile(title: str, key: str, width: int, **levels: float) -> stat.Panel:
    return tiles(title, current({key: key}, "standing", SITE, "site", _AGE), key, (width, 3), **levels)


def _verdict(header: str, width: int) -> Column:
    return Column(header, "verdict", width, coloured(*VERDICTS))
