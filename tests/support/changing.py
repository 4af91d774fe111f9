"""A simulated plant under a permit, and every way in which a person can change its past."""

import json

from monitor.compliance.conditions import findings
from monitor.compliance.scope import Scope
from monitor.config.loader import load_plant
from monitor.record.record import Record
from monitor.rules.reporting.reported import Half
from tests.support.clock import ZONE
from tests.support.command import woolwatch
from tests.support.documents import written
from tests.support.plants import CONFIG, STEADY
from tests.support.stack_tests import runs, write_stack_test

HALF = Half(2026, 1).period(ZONE)
DROP = "L1.scrubber.pressure_drop"
CAP = '[caps.glass]\nof = "glass_pulled"\nmaximum = "{} ton"\nover = "month"\ncitation = "Condition 2"\n'
DUTY = '[lines.L1.duties.opacity]\nwhat = "an opacity check"\nevery = "{}"\ncitation = "Condition 9"\n'
LIMIT = f'[lines.L1.limits.drop]\nsignal = "{DROP}"\nminimum = "6 inH2O"\ncitation = "Condition 4"\n'


class Permitted:
    """Each day that is replayed pulls 164 ton, at a row each half hour."""

    def __init__(self, folder, extra=""):
        self.folder, self.config, self.files = folder, folder / "plant.toml", 0
        self.configure(extra)

    def configure(self, extra="", base=CONFIG):
        self.config.write_text(base + extra)

    def run(self, *words, by="engineer", code=0):
        return woolwatch(*words, "--by", by, "-c", self.config, code=code)

    def ask(self, *words):
        return woolwatch(*words, "--json", "-c", self.config).json()

    def enter(self, *words, **how):
        """Gives the number of the entry."""
        return json.loads(self.run(*words, "--json", **how).out)[0]["entry"]

    def day_file(self, day, low=(), blank=()):
        """The pressure drop is 3 inH2O in the `low` hours, and no device has a value in the `blank` ones."""
        self.files += 1
        rows = ["time," + ",".join(f"L1.{name}" for name in STEADY)]
        for minute in (*range(0, 1440, 30), 1439):
            hour, row = minute // 60, dict(STEADY, oven_temperature=400 + self.files)
            if hour in low:
                row["scrubber.pressure_drop"] = 3
            if hour in blank:
                row |= {name: "" for name in row if "." in name}
            rows.append(f"{day} {hour:02}:{minute % 60:02}," + ",".join(map(str, row.values())))
        path = self.folder / f"day-{self.files}.csv"
        path.write_text("\n".join(rows) + "\n")
        return path

    def replay(self, day="2026-05-12", by="engineer", **trouble):
        """Gives the number of the import."""
        self.run("replay", self.day_file(day, **trouble), "--hold", "30 min", by=by)
        return self.ask("replay", "--list")[-1]["import"]

    def test_file(self, day="2026-04-14", **results):
        return write_stack_test(self.folder / "test.toml", runs(day, **results))

    def file_test(self, day="2026-04-14", *more, **results):
        """Gives the number of the entry."""
        return self.run("stack-test", "add", self.test_file(day, **results), *more, "--json").json()["filed"][
            "entry"
        ]

    def findings(self):
        with Record.or_empty(load_plant(self.config)) as record:
            return findings(Scope(record, HALF, record.lines()))

    def found(self, kind):
        return [one for one in self.ask("standing", "--half", "2026H1")["findings"] if one["kind"] == kind]

    def draft(self, report="deviations"):
        """Its words, and its sheets."""
        period = ("--year", "2026") if report == "inventory" else ("--half", "2026H1")
        return written(self.config, report, *period, "--draft")

    def corrections(self):
        """By, what, reason, what it bears on, without it and with it, of each row that lessens a finding."""
        rows = self.draft()[1]["Corrections"][1:]
        return [tuple(cell.replace("\u00a0", " ") for cell in row[1:7]) for row in rows if row[7] == "yes"]
