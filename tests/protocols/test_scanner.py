"""Timelines of one device, on a clock that jumps from each sleeper to the next."""

import asyncio
import heapq
import logging
from itertools import count, pairwise

import numpy as np

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Quality
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.scanner import Scanner
from tests.support.collecting import modbus, register, signal


class JumpingClock(Clock):
    def __init__(self):
        self.elapsed = self.offset = 0.0
        self._sleepers = []
        self._order = count()

    def now(self):
        return round(self.elapsed + self.offset, 3)

    def monotonic(self):
        return self.elapsed

    async def sleep(self, seconds):
        woken = asyncio.get_running_loop().create_future()
        heapq.heappush(self._sleepers, (self.elapsed + max(seconds, 0), next(self._order), woken))
        await woken

    async def run_until(self, end):
        while True:
            for _ in range(3):
                await asyncio.sleep(0)
            if self._sleepers[0][0] > end:
                return
            self.elapsed, _, woken = heapq.heappop(self._sleepers)
            woken.set_result(None)


class Scripted:
    """`script(time)` gives how long a read takes, and its values or its fault."""

    queueing = 0.0
    trouble = None
    closed = False

    def __init__(self, script, clock):
        self._script, self._clock = script, clock

    async def read(self):
        takes, outcome = self._script(self._clock.monotonic())
        await self._clock.sleep(takes)
        if isinstance(outcome, str):
            raise DeviceFault(outcome)
        return RawValues(np.array(outcome, float))

    async def close(self):
        self.closed = True


async def timeline(script, seconds, clock=None, **settings):
    clock, scans = clock or JumpingClock(), []
    reader = Scripted(script, clock)
    device = modbus(**{"scan": 1.0, "timeout": 4.0} | settings)
    task = asyncio.create_task(Scanner(device, [signal(range=(0, 100))], reader, clock).run(scans.append))
    await clock.run_until(seconds)
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled() and reader.closed
    return scans


def unbroken(scans):
    """Whether each scan comes before the last one lapses, so that the record has no unexplained hole."""
    return all(later.time < earlier.time + earlier.hold for earlier, later in pairwise(scans))


async def test_scans_keep_their_pace_and_are_stamped_when_the_answer_comes():
    scans = await timeline(lambda _: (0.25, [5]), 5)
    assert [scan.time for scan in scans] == [0.25, 1.25, 2.25, 3.25, 4.25]


async def test_a_read_that_drags_on_for_a_known_cause_opens_its_gap_with_that_cause(monkeypatch):
    monkeypatch.setattr(Scripted, "trouble", "the reply is damaged")
    assert {scan.fault for scan in await timeline(lambda _: (9, [5]), 8)} == {"the reply is damaged"}


async def test_a_clock_that_steps_back_an_hour_does_not_change_the_pace():
    clock = JumpingClock()

    def script(time):
        clock.offset = -3600 if time >= 3 else 0
        return 0, [5]

    assert [scan.time for scan in await timeline(script, 5, clock)] == [0, 1, 2, -3597, -3596, -3595]


async def test_a_plc_that_is_silent_for_an_hour_is_marked_each_second_and_soon_back(caplog):
    caplog.set_level(logging.INFO)
    scans = await timeline(lambda time: (4, "no answer") if 10 <= time < 3610 else (0, [5]), 3630)
    lost = [scan for scan in scans if scan.fault]
    assert lost[0].time == 11
    assert 3610 <= lost[-1].time <= 3615
    assert [scan.time for scan in lost] == list(range(11, 11 + len(lost)))
    assert all(np.isnan(scan.values[0]) and scan.marks[0].quality is Quality.STALE for scan in lost)
    assert unbroken(scans)
    assert caplog.messages == [
        "plc: no values: no answer in time",
        "plc: no values: no answer",
        "plc: reading again",
    ]


async def test_a_plc_that_is_down_at_the_start_is_missing():
    scans = await timeline(lambda time: (0, "refused" if time < 3 else [5]), 4)
    assert [scan.fault for scan in scans[:3]] == ["refused"] * 3
    assert scans[0].marks[0].quality is Quality.MISSING
    assert (scans[-1].time, scans[-1].values[0]) == (4, 5)


async def test_a_seldom_scanned_plc_is_back_within_seconds_too():
    scans = await timeline(lambda time: (0, "refused" if time < 5 else [5]), 70, scan=60.0)
    assert next(scan.time for scan in scans if not scan.fault) < 10


async def test_a_stall_shorter_than_the_timeout_is_a_gap_each_time():
    scans = await timeline(lambda time: (3 if time in (5, 12) else 0, [5]), 20)
    assert [scan.time for scan in scans if scan.fault and scan.time not in (8, 15)] == [6, 7, 13, 14]
    assert unbroken(scans)


async def test_a_device_that_is_always_slower_than_its_scan_is_not_called_lost():
    scans = [scan for scan in await timeline(lambda _: (2.5, [5]), 60) if scan.time >= 5.1]
    assert not any(scan.fault for scan in scans)
    assert unbroken(scans)


async def test_a_heartbeat_that_stops_makes_the_device_stale_until_it_moves():
    def script(time):
        return 0, [5, 10 if 10 <= time < 20 else time]

    scans = await timeline(script, 25, heartbeat=register(9), heartbeat_timeout=3.0)
    stale = [scan for scan in scans if scan.fault]
    assert (stale[0].time, stale[0].marks[0].quality) == (14, Quality.STALE)
    assert "heartbeat has not changed for 3 s" in stale[0].fault
    assert stale[-1].time <= 20
    assert list(scans[-1].values) == [5]


async def test_a_heartbeat_that_cannot_be_read_vouches_for_nothing():
    scans = await timeline(lambda _: (0, [5, np.nan]), 6, heartbeat=register(9), heartbeat_timeout=3.0)
    assert scans[-1].fault == "the heartbeat cannot be read: the device sent NaN"


async def test_a_value_that_flickers_out_of_range_is_logged_once_a_minute_at_most(caplog):
    caplog.set_level(logging.INFO)
    await timeline(lambda time: (0, [101 if time % 2 else 99]), 100)
    assert caplog.messages == [
        "plc: no value for L1.x (outside its range of 0 to 100)",
        "plc: good again: L1.x",
    ]
