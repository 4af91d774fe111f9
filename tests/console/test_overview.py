import re

from monitor.alarms.alarm import AlarmKind, Condition
from monitor.changes.kinds.results import draft_solids
from monitor.plant.settings import Priority
from monitor.watch.board import Board, shelve
from tests.support.console import log_in, words
from tests.support.record import record_in

FLOW = "L1.scrubber.liquid_flow"


def raised(store, kind, priority):
    board = Board(record_in(store))
    board.set(
        Condition(kind=kind, signal=FLOW, line="L1", priority=priority, message=f"{FLOW} is off."),
        store.now(),
    )
    return board.standing[kind, FLOW]


async def tile(console):
    page = await (await console.get("/")).text()
    row = next(row for row in page.split("<tr") if f"signal={FLOW}" in row)
    return re.search(r"tile-(\w+).*?tag \w+\">. ([\w ]+)", row, re.DOTALL).groups()


async def test_a_tile_takes_the_colour_of_its_worst_alarm(console, record, store):
    raised(store, AlarmKind.NOISE, Priority.LOW)
    drift = raised(store, AlarmKind.DRIFT, Priority.HIGH)
    raised(store, AlarmKind.FROZEN, Priority.MEDIUM)
    assert await tile(console) == ("high", "drift")
    shelve(record, drift.id, "1 h", "operator")
    assert (await tile(console))[0] == "medium"


async def test_an_entry_shows_among_what_is_due_at_once(console, record):
    assert "total solids: none" in await words(await console.get("/"))
    record.enter(draft_solids, value="1 %")
    assert "total solids: none" not in await words(await console.get("/"))


async def test_an_alarm_has_a_page_on_which_it_is_acknowledged(console, store):
    address = f"/alarms/{raised(store, AlarmKind.DRIFT, Priority.HIGH).id}"
    form = {"csrf": await log_in(console, "operator"), "note": "Seen"}
    assert f"{FLOW} is off." in await words(await console.get(address))
    await console.post(f"{address}/ack", data=form)
    assert "Acknowledged by operator. Seen" in await words(await console.get(address))
    assert (await console.get("/alarms/99999")).status == 400
