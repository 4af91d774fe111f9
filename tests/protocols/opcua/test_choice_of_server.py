"""Which of two servers is read, scan by scan. `test_failover.py` has real ones."""

import numpy as np
import pytest

from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from monitor.protocols.opcua.failover import Failover
from monitor.protocols.probe import _live_answer


class Server:
    """Two signals that both read its number, and a heartbeat."""

    def __init__(self, number, clock):
        self.number, self.clock = number, clock
        self.service_level, self.bad, self.frozen_at, self.connected = 255, [], None, False

    async def read(self):
        self.connected = True
        beat = self.frozen_at or self.clock.monotonic()
        marks = dict.fromkeys(self.bad, Mark(Quality.BAD, "BadNoCommunication"))
        return RawValues(np.array([self.number, self.number, beat], float), marks)

    async def close(self):
        self.connected = False


class Pair:
    def __init__(self, clock):
        self.clock, self.primary, self.backup = clock, Server(1, clock), Server(2, clock)
        self.device = device = OpcUaDevice(name="plc", url="", heartbeat=NodeSource(device="plc", node="i=1"))
        self.failover = Failover(device, self.primary, self.backup, 2, clock)

    async def scans(self, count):
        """The number of the server that each scan came from, or - for a fault."""
        found = ""
        for _ in range(count):
            try:
                found += str(int((await self.failover.read()).raw[0]))
            except DeviceFault:
                found += "-"
            await self.clock.sleep(1)
        return found


@pytest.fixture
async def pair(clock):
    pair = Pair(clock)
    assert await pair.scans(3) == "111"
    assert not pair.backup.connected
    yield pair
    await pair.failover.close()


@pytest.mark.parametrize(("flaw", "value"), [("bad", [0, 1]), ("service_level", 100)])
async def test_a_useless_primary_is_left_at_once_and_taken_up_after_it_has_been_sound(
    pair, flaw, value, caplog
):
    sound = getattr(pair.primary, flaw)
    setattr(pair.primary, flaw, value)
    assert await pair.scans(5) == "22222"
    setattr(pair.primary, flaw, sound)
    assert await pair.scans(30) == "2" * 30
    assert (await pair.scans(40)).endswith("1" * 35)
    assert not pair.backup.connected
    assert [message.split(": ")[1] for message in caplog.messages] == [
        "switched to the server at backup_url",
        "switched to the server at url",
    ]


async def test_a_primary_that_comes_and_goes_causes_one_switch(pair):
    for level in [100, 255] * 5:
        pair.primary.service_level = level
        assert await pair.scans(12) == "2" * 12


async def test_one_bad_value_moves_to_the_backup_only_if_it_lasts_and_the_backup_has_it(pair):
    pair.primary.bad = pair.backup.bad = [1]
    assert await pair.scans(60) == "1" * 60
    pair.backup.bad = []
    assert await pair.scans(10) == "1" * 10
    assert (await pair.scans(6)).endswith("2")


async def test_of_two_degraded_servers_the_higher_level_is_read(pair):
    pair.primary.service_level, pair.backup.service_level = 50, 150
    assert await pair.scans(12) == "1" * 10 + "22"


async def test_a_frozen_primary_is_left(pair):
    pair.primary.frozen_at = 2
    assert await pair.scans(15) == "1" * 10 + "-" + "2222"


async def test_a_stopped_plc_behind_both_servers_gives_no_values(pair):
    pair.primary.frozen_at, pair.backup.frozen_at = 2, 1
    assert await pair.scans(60) == "1" * 10 + "-" * 50


async def test_a_probe_waits_for_the_verdict_on_the_backup_of_a_frozen_primary(clock):
    sound, stopped = Pair(clock), Pair(clock)
    sound.primary.frozen_at = stopped.primary.frozen_at = stopped.backup.frozen_at = 2
    answer = await _live_answer(sound.device, 2, sound.failover, clock)
    assert answer.raw[0] == 2
    assert answer.notice.startswith("reading from backup_url, because of the primary: the heartbeat")
    with pytest.raises(DeviceFault, match="backup_url: the heartbeat has not changed"):
        await _live_answer(stopped.device, 2, stopped.failover, clock)
