"""Random histories of steps, pauses, reboots and shutdowns. Each scan's value says when it was truly read."""

import random

import pytest

from monitor.integrity.verify import verify_record
from monitor.plant.clock import SMALL_STEP
from monitor.plant.times import ALL_TIME, DAY, HOUR, MINUTE
from tests.support.timeline import gaps

EVERY = 120
ERRORS = (4, 45, 20 * MINUTE, 5 * HOUR, 2 * DAY, 9 * DAY)


class Server:
    def __init__(self, daemon, clock, seed):
        self.daemon, self.clock, self.random = daemon, clock, random.Random(seed)
        self.true, self.story = clock.time, []
        self.read = {}
        """By each scan's value: its true time, and whether the clock was right."""

    def run(self, *minutes):
        """For one of these lengths."""
        self.story.append(("run", length := self.random.choice(minutes)))
        for _ in range(length * 60 // EVERY):
            self.read[value := 100 + len(self.read)] = self.true, self.clock.time == self.true
            self.daemon.run(EVERY, speed=value, every=EVERY)
            self.true += EVERY

    def set_clock(self, error):
        self.story.append(("error", error))
        self.clock.time = self.true + error
        self.daemon.writer.write([], self.daemon.now(), {})

    def error(self):
        return self.random.choice(ERRORS) * self.random.choice((-1, 1))

    def boot(self, clock_says):
        if self.random.random() < 0.5:
            self.daemon.stop()
        saved = self.clock.time + 30
        self.true += self.random.choice((5 * MINUTE, 9 * HOUR, 9 * DAY))
        self.clock.reboot("2026-01-01")
        self.clock.time = {"right": self.true, "saved": saved, "unset": 5.0}.get(clock_says)
        self.clock.time = self.clock.time or self.true + self.error()
        self.story.append(("boot", self.true - saved + 30, self.clock.time - self.true))
        self.daemon.start()

    def wrong_for_a_while(self):
        self.set_clock(self.error())
        self.run(2, 6, 30)
        self.set_clock(0)

    def boot_with_a_wrong_clock(self):
        self.boot(self.random.choice(("saved", "unset", "any")))
        self.run(2, 6, 30)
        self.set_clock(0)

    def restarts_in_doubt(self):
        self.set_clock(self.random.choice((-400, 400)) * DAY)
        self.run(2, 6)
        if self.random.random() < 0.5:
            self.boot("right")
        else:
            self.daemon.start()
            self.run(2)
            self.set_clock(0)

    def reboot_before_a_long_pause_is_believed(self):
        self.true += 9 * DAY
        self.set_clock(0)
        self.run(2, 6)
        self.boot("right")

    def shutdown(self):
        self.boot("right")

    def pause(self):
        self.true += self.random.choice(ERRORS)
        self.set_clock(0)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 8))])
def test_after_an_hour_of_a_right_clock_each_scan_is_at_its_true_time_or_in_a_stated_gap(
    daemon, store, clock, seed
):
    server = Server(daemon, clock, seed)
    daemon.start()
    server.run(4)
    for _ in range(3):
        fault = server.random.choice(
            [
                server.wrong_for_a_while,
                server.boot_with_a_wrong_clock,
                server.shutdown,
                server.pause,
                server.restarts_in_doubt,
                server.reboot_before_a_long_pause_is_believed,
            ]
        )
        if fault == server.pause:  # soon after a boot, only a time service tells that from a correction
            clock.kept_by_ntp = True
            server.run(2)
            clock.kept_by_ntp = False
        fault()
        server.run(14, 20)
    server.run(46)

    assert daemon.writer.health.clock_fault is None, server.story
    runs = store.scans.during(ALL_TIME)
    recorded = [pair for run in runs for pair in zip(run.values[:, 0], run.times, strict=True)]
    times, stated = dict(recorded), gaps(store)
    assert len(times) == len(recorded)
    for value, (true, right) in server.read.items():
        if value in times:
            assert abs(times[value] - true) <= SMALL_STEP, server.story
        else:
            covered = any(0 <= true - time < 2 * EVERY for time in times.values())
            assert not right, server.story
            assert covered or any(start <= true <= end for start, end, _ in stated), server.story
    inside = [
        (a, b) for a, b, _ in stated for time in times.values() if a + SMALL_STEP < time < b - SMALL_STEP
    ]
    assert inside == [], server.story
    assert verify_record(store.folder).problems == []
