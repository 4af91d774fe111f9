"""woolwatch itself: its PLCs, its notification routes, its housekeeping, its disk and its forwarding."""

from grafana_foundation_sdk.builders import dashboard, stat, table

from boards.parts.frame import of_site
from boards.parts.queries import OVERLAPPING, SITE, Query, newest, over_time
from boards.parts.style import NO_DATA, ORANGE, RED, matching, yes_or_no
from boards.parts.tables import (
    DURATION,
    END,
    START,
    Column,
    arranged,
    coloured,
    history,
    keys,
    listing,
    moment,
    present,
)
from boards.parts.tiles import freshness, last_heard, tiles
from boards.parts.trends import trend

_RECENT = f"{SITE} AND time > now() - 150s"
"""With `scans = false`, these come once a minute."""
_WORDS_IN_RED = coloured(matching(".+", RED), matching("^$", text="none"))


def build() -> dashboard.Dashboard:
    def of_devices(select: str) -> Query:
        return over_time(select, "device", SITE, '"device"', "$tag_device")

    def of_daemon(title: str, key: str, unit: str) -> stat.Panel:
        return tiles(title, newest({key: key}, "health", _RECENT, "site"), key, (6, 3)).unit(unit)

    backlog = over_time('max("backlog")', "forwarding", SITE, '"destination"', "$tag_destination")
    disk = over_time('min("disk_free")', "health", SITE, "", "Free")
    routes = [
        Column("Route", "route", 130),
        Column("Messages", "up", 110, coloured(yes_or_no("No failure", "FAILING"))),
        moment("Since", "since"),
        Column("Why", "fault"),
    ]
    gaps = [
        START,
        END,
        DURATION,
        Column("Device", "device", 160, {"mappings": [matching("^-$", text="all")]}),
        Column("Reason", "reason"),
    ]
    faults = [
        Column("Recording fault", "store_fault", look=_WORDS_IN_RED),
        Column("Clock fault", "clock_fault", look=_WORDS_IN_RED),
        Column("Refused config", "config_fault", look=_WORDS_IN_RED),
    ]
    chores = [
        Column("Chore", "chore", 130),
        Column("Last done", "done", 160, {"unit": "dateTimeFromNow"}),
        Column("Why the last try failed", "fault", look=_WORDS_IN_RED),
    ]
    third = (8, 7)
    return (
        of_site("health", "Collector health", "24h")
        .with_panel(freshness(6))
        .with_panel(last_heard(6))
        .with_panel(of_daemon("Running for", "uptime", "s"))
        .with_panel(of_daemon("Free on disk", "disk_free", "bytes"))
        .with_panel(_devices())
        .with_panel(
            present(
                "Notification routes",
                routes,
                "route",
                SITE,
                "route",
                (14, 6),
                empty="No route is set up, or there is no data",
            )
        )
        .with_panel(
            arranged(
                listing(
                    "Faults of the daemon",
                    faults,
                    [newest(keys(faults), "health", _RECENT, "")],
                    (10, 6),
                    NO_DATA,
                ),
                faults,
            )
        )
        .with_panel(present("Housekeeping", chores, "chore", SITE, "chore", (24, 8)))
        .with_panel(
            trend("Time answering", of_devices('mean("up")'), size=third).unit("percentunit").min(0).max(1)
        )
        .with_panel(
            trend("Missed scans", of_devices('non_negative_difference(max("missed_scans"))'), size=third)
            .min(0)
            .decimals(0)
        )
        .with_panel(trend("Bad signals", of_devices('max("bad_signals")'), size=third).min(0).decimals(0))
        .with_panel(trend("Forwarding backlog", backlog, size=(12, 7)).unit("s").min(0))
        .with_panel(trend("Disk", disk, size=(12, 7)).unit("bytes").min(0))
        .with_panel(history("Gaps in the record", gaps, "gap", f"{SITE} AND {OVERLAPPING}", 8))
    )


def _devices() -> table.Panel:
    columns = [
        Column("Device", "device", 130),
        Column("Link", "up", 150, coloured(yes_or_no("Answering", "NOT ANSWERING"))),
        Column("Bad signals", "bad_signals", 110, coloured(orange=1)),
        Column("Fault", "fault"),
        Column("Notice", "notice", look=coloured(matching(".+", ORANGE))),
    ]
    text = newest(keys(columns[1:]), "device", _RECENT, "device")
    return arranged(
        listing("PLCs", columns, [text], (24, 6), NO_DATA), columns, ("Link", False), grouped="device"
    )
