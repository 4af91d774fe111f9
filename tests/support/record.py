"""A plant with its store, fed history and entries without files or commands in between."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from monitor.changes.entering import Signed, file_draft
from monitor.changes.stack_tests import add_test
from monitor.config.loader import load_plant
from monitor.config.stack_test import read_stack_report
from monitor.importing.replay import take_in
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scans
from monitor.plant.times import iso
from monitor.record.record import Record
from tests.support.clock import ZONE, at
from tests.support.plants import CONFIG, STEADY, write_config
from tests.support.stack_tests import write_stack_test

DROP = "scrubber.pressure_drop"
LAB = Signed("lab")
DAY_START = "2026-05-12 06:00"


def during(first, stop, **values):
    """Steady running, but for these values in those minutes. `drop` is the scrubber's pressure drop."""
    changed = {DROP if name == "drop" else name.replace("__", "."): value for name, value in values.items()}
    return lambda minute: changed if first <= minute < stop else {}


def record_in(store):
    """The store as a `Record` beside its newest config, or beside the sample one if it has none."""
    if configs := store.configs.all():
        return Record(store, configs[-1])
    with TemporaryDirectory() as folder:
        return Record(store, load_plant(write_config(Path(folder))))


class SampleRecord(Record):
    def __init__(self, store, folder, config=CONFIG):
        self.store, self.folder = store, folder
        self.configure(config)

    def configure(self, config):
        (self.folder / "plant.toml").write_text(config)
        self.plant = load_plant(self.folder / "plant.toml")
        self.store.named_as(self.plant)

    def made_scans(self, first, stop, *changes, start=DAY_START):
        """A scan a minute, for the minutes `first` to `stop` after the start."""
        rows = [
            STEADY | {k: v for change in changes for k, v in change(m).items()} for m in range(first, stop)
        ]
        names = list(dict.fromkeys(name for row in rows for name in row))
        values = np.array([[row.get(name) for name in names] for row in rows], float)
        marks = np.isnan(values).astype(np.uint16)
        marks[:, 0] = np.select([values[:, 0] == 19, values[:, 0] == 40], [2, 3], 1)
        values[:, 0] = np.nan
        kept = [column for column, name in enumerate(names) if f"L1.{name}" in self.plant.signals]
        return Scans(
            device="plc",
            layout=Layout.of(self.plant.signals[f"L1.{name}"] for name in np.array(names)[kept]),
            times=at(start) + 60.0 * np.arange(first, stop),
            holds=np.full(len(rows), 60.0),
            values=values[:, kept],
            marks=marks[:, kept],
            legend=(
                GOOD_NUMBER,
                Mark(Quality.MISSING, "no answer"),
                Mark(Quality.GOOD, "19"),
                Mark(Quality.GOOD, "40"),
            ),
        )

    def run(self, first, stop, *changes, start=DAY_START):
        take_in(self, [self.made_scans(first, stop, *changes, start=start)])

    def report(self, three=None, **changes):
        return read_stack_report(write_stack_test(self.folder / "test.toml", three, **changes), self.plant)

    def file_test(self, three=None, **changes):
        test, receipt = add_test(self, self.report(three, **changes), Signed("engineer"))
        return test, next(iter(receipt.entries), None)

    def enter(self, drafter, signed=LAB, **typed):
        return file_draft(self, signed, drafter(self, **typed))

    def change(self, how, signed=LAB, **typed):
        return how(self, signed, **typed)

    def exceedances(self, lines=None, *period, **newest):
        return super().exceedances(lines or self.plant.lines, *period, **newest)

    def downtime(self, lines=None, *period, **newest):
        return super().downtime(lines or ["L1"], *period, **newest)


def timeline(found):
    """Each period's local id, and its start and end on the clock."""
    return [
        (
            one.fact.signal.partition(".")[2],
            iso(one.period.start, ZONE)[11:16],
            iso(one.period.end, ZONE)[11:16],
        )
        for one in found
    ]
