"""Alarms: those that are open, earlier ones, and a page for each, whose address never changes."""

from monitor.console.visit import Page, Redirect, Visit
from monitor.emissions.derivation import numeric_ids
from monitor.parsing.inputs import entry_number
from monitor.plant.times import DAY, HOUR, Period
from monitor.watch import board

_AROUND = 4 * HOUR


def listing(visit: Visit) -> Page:
    standing = board.open_alarms(visit.record, visit.now)
    shown = {alarm.id for alarm in standing}
    past = [
        e.fact
        for e in board.list_alarms(visit.record, visit.period(7 * DAY))
        if not {e.fact.id, e.fact.part_of} & shown
    ]
    return Page(
        "alarms.html", {"standing": standing, "past": past[::-1], "trended": numeric_ids(visit.plant)}
    )


def show(visit: Visit) -> Page:
    alarm = board.alarm_numbered(visit.record, entry_number(visit["id"]))
    around = Period(alarm.began - _AROUND, min(alarm.until + _AROUND, visit.now))
    values = {
        "alarm": alarm,
        "spoken_for": board.parts_of(visit.record, alarm),
        "revisions": visit.record.revisions(type(alarm), alarm.key),
        "trended": numeric_ids(visit.plant),
        "around": {"from": visit.time_text(around.start), "to": visit.time_text(around.end)},
    }
    return Page("alarm.html", values)


def acknowledge(visit: Visit) -> Redirect:
    board.acknowledge(visit.record, entry_number(visit["id"]), visit.by, visit["note"])
    return Redirect("/alarms")


def shelve(visit: Visit) -> Redirect:
    board.shelve(visit.record, entry_number(visit["id"]), visit["for"], visit.by, visit["note"])
    return Redirect("/alarms")
