"""The daemon's task that fills gaps. What it fills them with is tested in `tests/importing`."""

import asyncio
import time
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.server.history import HistoryDict

from monitor.daemon import backfill
from monitor.daemon.services import Services
from monitor.importing.replay import imports
from monitor.plant.clock import Clock
from monitor.plant.ledger.facts import Gap
from monitor.plant.system.health import DeviceHealth, Health
from monitor.record.pipeline.shifts import CLOSED_KEY
from monitor.record.record import Record
from tests.support.collecting import until

CONFIG = """
site = {{ name = "Simulated", timezone = "UTC" }}
lines.L1.extra.level = {{ device = "plc", node = "ns=2;s=level" }}
devices.plc = {{ protocol = "opcua", url = "{url}", security = "none", timeout = "10 s", backfill = true }}
"""


def healthy():
    return Health(time=0, started=0, devices={"plc": DeviceHealth(scan=1)})


def leave_gap(store, end):
    store.ledger.append(Gap(at=end - 4, end=end, device="plc", reason="no answer"))
    store.state.put(CLOSED_KEY, end)


@pytest.mark.slow
async def test_a_gap_is_filled_by_a_child_process(odd, daemon, store, monkeypatch):
    node, kept = ua.NodeId("level", 2), HistoryDict()
    odd.server.iserver.history_manager.set_storage(kept)
    odd.set("level", 5.0)
    odd.do(kept.new_historized_node(node, None))
    odd.do(kept.save_node_value(node, ua.DataValue(5.0, SourceTimestamp=datetime(2020, 1, 1, tzinfo=UTC))))
    odd.write(
        ua.NodeId(ua.ObjectIds.Server_ServerStatus_StartTime), ua.Variant(datetime(2020, 1, 1, tzinfo=UTC))
    )
    plant = daemon.load(CONFIG.format(url=odd.url))
    leave_gap(store, round(time.time()) - 10.0)
    monkeypatch.setattr(backfill, "LOOK_EVERY", 0.1)
    service = Services(Clock(), Clock(), print, lambda: plant, healthy).wanted(plant)[
        "filling the gaps of plc"
    ]
    task = asyncio.create_task(service.run())
    await until(lambda: store.state.get("backfill/plc", float))
    task.cancel()
    assert [(one.state, one.entry.fact.rows) for one in imports(Record(store, plant))] == [("complete", 4)]


async def test_a_server_that_fails_is_asked_ever_more_seldom(daemon, store, clock, monkeypatch):
    plant, asked = daemon.load(CONFIG.format(url="opc.tcp://127.0.0.1:1")), []
    leave_gap(store, clock.now())

    async def fail(plant, device):
        asked.append(clock.monotonic())
        if len(asked) == 4:
            raise InterruptedError
        return False

    monkeypatch.setattr(backfill, "_in_child", fail)
    with pytest.raises(InterruptedError):
        await backfill.keep_filling(lambda: plant, "plc", clock, healthy)
    assert asked == [10, 30, 70, 150]
