"""Small plants for the permit and Part 63, fed a row an hour, and asked as the commands ask."""

from datetime import datetime, timedelta

import numpy as np

from monitor.changes.entering import Signed
from monitor.changes.stack_tests import add_test
from monitor.compliance.standing import standing, standing_document
from monitor.config.stack_test import read_stack_report
from monitor.importing.replay import take_in
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scans
from monitor.plant.times import DAY, HOUR
from monitor.record.totals import totals, totals_document
from tests.support.clock import ZONE, at
from tests.support.record import SampleRecord
from tests.support.stack_tests import write_stack_test

SITE = '[site]\nname = "Simulated"\ntimezone = "America/Chicago"\ndata_dir = "data"\n'
CUPOLA = """
[lines.MW]
process = "mineral-wool"
signals.feed_rate = { unit = "ton/h" }
sources.cupola = { kind = "cupola" }
controls.afterburner = { kind = "incinerator", efficiency.co = "98 %", signals.temperature.unit = "degF" }
"""
"""Each ton of feed gives 8 lb of SO2, and 250 lb of CO before the afterburner."""
FURNACE = """
[lines.F]
process = "furnace"
rules = ["mact-nnn"]
standards = { pm = "0.26 lb/ton" }
signals.glass_flow = { unit = "ton/h" }
sources.melter = { kind = "wool-furnace-recuperative" }
controls.esp = { kind = "dry-esp", signals.secondary_voltage_1.unit = "kV" }
"""


def three_runs(day="2025-12-01", hours=3, **same):
    """A value that is a tuple has one for each run."""
    starts = [datetime.fromisoformat(day) + timedelta(hours=1 + 4 * run) for run in range(3)]
    return [
        {"start": start, "end": start + timedelta(hours=hours)}
        | {key: value[run] if isinstance(value, tuple) else value for key, value in same.items()}
        for run, start in enumerate(starts)
    ]


def stack(flow="900000 dscf/h", sample_volume="140 dscf", name="main", **results):
    return [{"name": name, "flow": flow, "sample_volume": sample_volume, **results}]


class Works(SampleRecord):
    def configure(self, config):
        super().configure(SITE + config)

    def feed(self, start, rows, step=HOUR, **columns):
        """By id with `__` for each dot: one value for all rows, or one for each. None is no value."""
        ids = [name.replace("__", ".") for name in columns]
        values = np.column_stack([np.broadcast_to(np.array(one, float), rows) for one in columns.values()])
        times, each = at(start) + float(step) * np.arange(rows), DAY // step
        days = [
            Scans(
                device="plc",
                layout=Layout.of(self.plant.signals[signal] for signal in ids),
                times=times[day],
                holds=np.full(rows, float(step))[day],
                values=values[day],
                marks=np.isnan(values[day]).astype(np.uint16),
                legend=(GOOD_NUMBER, Mark(Quality.MISSING, "no answer")),
            )
            for day in (slice(first, first + each) for first in range(0, rows, each))
        ]
        take_in(self, days)

    def test(self, runs, **top):
        top = {"line": next(iter(self.plant.lines)), "product": None} | top
        report = read_stack_report(write_stack_test(self.folder / "test.toml", runs, **top), self.plant)
        return add_test(self, report, Signed("engineer"))[0]

    def standing(self, half="2026H1"):
        return standing_document(standing(self, half), ZONE)

    def emitted(self, pollutant, by="year"):
        """By line and source; all of them together under (None, None)."""
        rows = totals_document(totals(self, by), self.plant.site, pollutant)
        return {(row["line"], row["source"]): row for row in rows}

    def pounds(self, pollutant):
        return self.emitted(pollutant)[None, None]["mass"]["value"]
