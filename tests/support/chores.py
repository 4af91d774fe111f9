"""The daemon's hourly housekeeping, without its child processes, and a record to keep."""

import numpy as np

from monitor.daemon.chores import do_chore
from monitor.plant.ledger.facts import Gap
from monitor.plant.measurements.averaging import build_minutes
from monitor.plant.measurements.scans import Scans
from monitor.plant.times import DAY, Period
from monitor.record.housekeeping import chores_due
from monitor.record.record import Record
from tests.support.scans import scan


def housekeep(plant, now):
    """Gives the chores that were due."""
    with Record.existing(plant, now) as record:
        for chore in (due := chores_due(record)):
            do_chore(record, chore)
    return due


def record_days(store, plant, days):
    """A minute of noisy scans and a gap in each of so many days up to now."""
    config, noise = store.configs.record(plant, store.now()), np.random.default_rng(1)
    with store.transaction():
        for start in store.now() - DAY * np.arange(days, 0, -1.0):
            scans = Scans.of(
                [scan(plant, start + s, {"line_speed": noise.uniform(90, 110)}) for s in range(0, 60, 2)]
            )
            store.scans.add_block(scans)
            store.minutes.add(
                build_minutes(plant, config, plant.lines["L1"], [scans], Period(start, start + 60))
            )
            store.ledger.append(Gap(at=start + 60, end=start + DAY, reason="simulated"))
