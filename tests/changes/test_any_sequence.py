"""Whatever is changed, and in whatever order, the documents leave no finding unsaid."""

import os
from random import Random

import pytest

from monitor.changes.disclosure import disclosed
from monitor.compliance.conditions import findings
from monitor.compliance.filings import filed_reports
from monitor.compliance.reports import statement
from monitor.compliance.scope import Scope
from monitor.config.loader import load_plant
from monitor.record.record import Record
from monitor.rules.findings import differences
from tests.support.changing import CAP, DROP, DUTY, HALF, LIMIT, Permitted
from tests.support.command import woolwatch
from tests.support.documents import written
from tests.support.plants import CONFIG

DAYS = ("2026-05-11", "2026-05-12", "2026-05-14")
STEPS = 14
SEEDS = int(os.environ.get("WOOLWATCH_SEEDS", "4"))


class Person:
    """Changes the record at random, by the commands."""

    def __init__(self, plant, seed):
        self.plant, self.random, self.done = plant, Random(seed), []
        self.configure()

    def step(self):
        changes = [self.replay, self.test, self.entry, self.entry, self.amend, self.correct, self.withdraw]
        self.random.choice([*changes, self.withdraw, self.configure, self.restore])()

    def run(self, *words):
        """A dry run must change nothing, and foretell what the change does to the findings."""
        self.done.append(words)
        words = (*words, "--by", "engineer", "--json", "-c", self.plant.config)
        before = self.plant.findings()
        tried = woolwatch(*words, "--dry-run", code=None)
        assert self.plant.findings() == before
        made = woolwatch(*words, code=tried.code)
        if made.code == 0 and "--withdraw" not in words:
            assert told(tried.json()) == told(made.json())

    def configure(self):
        pick = self.random.choice
        base = pick(
            [CONFIG, CONFIG, CONFIG.replace('"kansas", ', ""), CONFIG.replace("value = 8,", "value = 4,")]
        )
        if self.random.random() < 0.15:
            base = base.replace("rules =", 'running_above = "157 ft/min"\nrules =')
        cap, duty = (
            pick(["", CAP.format(300), CAP.format(900)]),
            pick(["", DUTY.format("day"), DUTY.format("week")]),
        )
        self.plant.configure(cap + duty + pick(["", LIMIT]), base)
        self.done.append(self.plant.config.read_text()[len(CONFIG) - 20 :])
        self.random.choice([self.replay, self.test])()  # a config is kept from its first use

    def replay(self):
        trouble = self.random.choice([{}, {"low": range(10, 16)}, {"low": [2], "blank": range(5, 15)}])
        self.run("replay", self.plant.day_file(self.day(), **trouble), "--hold", "30 min")

    def test(self):
        day = self.random.choice(["2026-04-14", "2026-04-14", "2026-05-13"])
        self.run("stack-test", "add", self.plant.test_file(day, voc=self.random.choice([3, 6, 7])))

    def entry(self):
        pick, at = self.random.choice, f"{self.day()} 08:00"
        choices = [
            ("solids", "--at", at, "--value", pick(["1 %", "3 %"])),
            ("loi", "--at", at, "--value", pick(["5 %", "20 %"])),
            ("gauge", "--at", at, "--signal", DROP, "--value", pick(["3", "8"])),
            ("done", "--at", at, "--duty", "opacity"),
            ("total", "--month", pick(["2026-04", "2026-05"]), "--value", pick(["100 ton", "1000 ton"])),
            ("calibration", "--at", at, "--signal", "scrubber", "--outcome", pick(["pass", "fail"])),
        ]
        self.run("record", *pick(choices))

    def amend(self):
        day = self.day()
        hours = "--at", f"{day} {self.random.choice(['01:00', '09:00'])}", "--until", f"{day} 13:00"
        choices = [
            ("record", "rescale", "--signal", DROP, *hours, "--factor", self.random.choice(["2.5", "0.5"])),
            ("record", "invalid", "--signal", DROP, *hours, "--cause", "unknown"),
            ("record", "stopped", "--at", "2026-05-13", "--until", "2026-05-13"),
            ("restate", "--from", "2026-04-01", "--to", day),
        ]
        self.run(*self.random.choice(choices), "--reason", "Found on inspection")

    def correct(self):
        better = {"solids": "1.1 %", "loi": "25 %", "gauge": "9", "total": "50 ton"}
        if entries := [one for one in self.plant.ask("record", "list") if one["kind"] in better]:
            entry = self.random.choice(entries)
            self.run(
                "record", "correct", entry["entry"], "--value", better[entry["kind"]], "--reason", "A slip"
            )

    def withdraw(self):
        if entries := self.plant.ask("record", "list"):
            self.run("record", "withdraw", self.random.choice(entries)["entry"], "--reason", "Not wanted")

    def restore(self):
        """The first call makes the backup, and the next one goes back to it."""
        backup = self.plant.folder / "backup"
        self.done.append("restore" if backup.exists() else "backup")
        if backup.exists():
            self.plant.run("restore", backup)
        else:
            woolwatch("backup", backup, "-c", self.plant.config)

    def day(self):
        return self.random.choice(DAYS)


def told(document):
    """Without the ends, since that of a failed test is the present."""
    found = (document[-1] if isinstance(document, list) else document)["findings"]
    return [[one | {"end": None} for one in each[side]] for each in found for side in ("before", "after")]


def unsaid(once, record):
    """The findings that were once shown, and are neither shown now nor in a correction."""
    scope = Scope(record, HALF, record.lines())
    said = findings(scope) + [f for one in disclosed(scope) for each in one.differences for f in each.without]
    lost = (one for finding in once for one in differences([finding], said))
    return [one.without for one in lost if one.without and one.removes]


@pytest.mark.parametrize(
    "seed", [seed if seed < 1 else pytest.param(seed, marks=pytest.mark.slow) for seed in range(SEEDS)]
)
def test_a_finding_once_shown_stays_or_the_change_that_took_it_is_named(tmp_path, seed):
    plant = Permitted(tmp_path)
    person, once = Person(plant, seed), set()
    for step in range(STEPS):
        if step == STEPS - 4:
            _, filed = written(plant.config, "deviations", "--half", "2026H1")
        once.update(plant.findings())
        person.step()
    with Record.begun(load_plant(plant.config)) as record:
        assert unsaid(once, record) == [], person.done
        scope = Scope(record, HALF, record.lines())
        digests = [one.entry.fact.digest for one in filed_reports(record)]
        differs = digests != [] and statement(scope, "deviations", findings(scope)) not in digests

    owed = any(duty["kind"] == "deviations" for duty in plant.ask("due"))
    text, reprinted = plant.draft()
    assert owed == ("AMENDMENT" in text) == differs, person.done
    figures = [sorted(str(row[3:8]) for row in sheets["Findings"]) for sheets in (filed, reprinted)]
    assert owed or not digests or figures[0] == figures[1], person.done
    woolwatch("verify", "-c", plant.config)
