"""A messy simulated plant, and a story of what its people did to the record, told in commands.

Four lines run over the turn of a half year. L1 and L2 share a scrubber, MW is a cupola and F a furnace.
They have exceedances, outages, a missed duty, a passed cap and a failed test. Reports are filed; then the
record is amended in each way that there is, a line, a device and a product are renamed, and a second
half year begins.
"""

import math
from datetime import datetime, timedelta

from tests.support import permits
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.documents import ESP, PERMIT, SITE
from tests.support.plants import CONFIG, STEADY
from tests.support.stack_tests import runs, write_stack_test

FIRST = (
    CONFIG.replace("data_dir", SITE)
    + PERMIT
    + """
[caps.hours]
of = "operating_hours"
maximum = "30000 h"
over = "12 months"
citation = "Condition 8"

[lines.L1.limits.oven]
signal = "oven_temperature"
maximum = "470 degF"
block = "1 h"
citation = "Condition 10"

[lines.L1.limits.pull]
signal = "pull_rate"
maximum = "7.2 ton/h"
rolling = "3 h"
citation = "Condition 11"

[lines.L2]
label = "Line two"
rules = ["kansas", "nsps-ppp"]
signals.product = { value = "R-19" }
signals.glass_flow = { unit = "ton/h" }
controls.common.same_as = "L1.scrubber"
"""
    + permits.CUPOLA
    + 'rules = ["mact-ddd"]\nstandards = { pm = "0.1 lb/ton", cos = "3.4 lb/ton" }\n'
    + permits.FURNACE.partition("controls.esp")[0]
    + 'controls.bags = { kind = "fabric-filter", signals.leak_alarm.instrument = "Probe 7" }\n'
)
RENAMED = (
    FIRST.replace("lines.L1", "lines.North")
    .replace("[lines.North]\n", '[lines.North]\nformerly = "L1"\n')
    .replace("controls.scrubber]", 'controls.venturi]\nformerly = "scrubber"')
    .replace("L1.scrubber", "North.venturi")
    .replace('[products."Duct board"]', '[products.Board]\nformerly = "Duct board"')
    .replace('voc = "50 %"', 'voc = "60 %"')
)
START = datetime.fromisoformat("2026-06-29")
STEP = 5
"""Minutes between the rows of a file."""


def values(hour):
    """Of every signal, so many hours after the start."""
    wobble = 1 + 0.01 * math.sin(hour * 2.3)
    row = {f"L1.{name}": value if name == "product" else value * wobble for name, value in STEADY.items()}
    row |= {
        "L2.glass_flow": 5 * wobble,
        "MW.feed_rate": 5,
        "MW.afterburner.temperature": 1400 if 15 <= hour < 18 else 1550 * wobble,
        "F.glass_flow": 8,
        "F.bags.leak_alarm": int(20 <= hour < 20.5),
    }
    if 11 <= hour < 11.25:
        row |= {f"L1.{name}": 0 for name in ESP}
    if 13 <= hour < 14 or 50 <= hour < 51:
        row["L1.scrubber.pressure_drop"] = 4.5
    if 16 <= hour < 17.5:
        row["L1.oven_temperature"] = 490
    if 21 <= hour < 21.5:
        row |= {f"L1.{name}": None for name in STEADY if "." in name}
    if 24 <= hour < 25:
        row |= {"L1.line_speed": 0, "L1.mat_weight": 0, "L1.binder_rate": 0}
    if 25 <= hour < 34:
        row |= {"L1.product": 40, "L1.line_speed": 60, "L1.mat_weight": 0.35, "L1.binder_rate": 1600}
    if 36 <= hour < 40:
        row["L1.line_speed"] = 115
    if 42 <= hour < 44:
        row["L1.scrubber.liquid_flow"] = 250
    return row


class Story:
    """`seen` holds what each step printed, under its command."""

    def __init__(self, folder, clock):
        self.folder, self.clock, self.config = folder, clock, folder / "plant.toml"
        self.seen = []

    def run(self, command, *texts, code=0):
        """Each `{}` among the words takes the next of the texts, which may hold spaces."""
        given = iter(texts)
        words = [str(next(given)) if word == "{}" else word for word in command.split()]
        self.clock.advance(1)
        outcome = woolwatch(*words, "-c", self.config, code=code)
        self.seen.append((" ".join(words), outcome))
        return outcome

    def enter(self, command, *texts):
        """Gives the number of the entry."""
        return self.run(f"{command} --by engineer --json", *texts).json()[0]["entry"]

    def amend(self, command, *texts):
        return self.enter(f"{command} --reason {{}}", *texts, "found on inspection")

    def wait_until(self, time):
        self.clock.advance(at(time) - self.clock.now())

    def replay(self, name, first, stop, rename=str):
        """The hours from `first` to `stop`. Gives the number of the import."""
        rows = [",".join(["time", *map(rename, values(0))])]
        for minute in range(60 * first, 60 * stop, STEP):
            cells = ("" if value is None else f"{value:.6g}" for value in values(minute / 60).values())
            rows.append(",".join([str(START + timedelta(minutes=minute)), *cells]))
        (self.folder / name).write_text("\n".join(rows) + "\n")
        return self.run("replay {} --by engineer --json", self.folder / name).json()[0]["import"]

    def file_test(self, three=None, **top):
        self.run(
            "stack-test add {} --by engineer --json", write_stack_test(self.folder / "t.toml", three, **top)
        )

    def tell(self):
        self.config.write_text(FIRST)
        self.wait_until("2026-07-01 08:00")
        self._test_the_stacks()
        self.replay("june.csv", 0, 46)
        self._keep_the_log()
        self.wait_until("2026-07-02 09:00")
        self.replay("turn.csv", 47, 54)
        self.run("report --half 2026H1 --by engineer --out {}", self.folder / "first-report.pdf")
        self.run("deviations --half 2026H1 --by engineer --out {}", self.folder / "first-deviations.pdf")
        self.run("due --json")
        self.wait_until("2026-07-03 09:00")
        self._set_it_right()
        self._rename()
        self.wait_until("2026-07-04 09:00")
        self.run("seal")

    def _test_the_stacks(self):
        self.file_test(agency="Simulated Testing", location="Main stack")
        shared = {"common.liquid_flow": [500] * 5, "common.pressure_drop": [7.5, 8, 8.5, 8, 8]}
        second = runs("2026-04-15", parameters=shared)
        for run in second:
            run["pulls"] = [{"at": pull["at"], "glass_flow": "5.04 ton/h"} for pull in run["pulls"]]
        self.file_test(second, line="L2", product="R-19")
        cupola = permits.three_runs(
            pull_rate="6 ton/h",
            stacks=permits.stack(pm="0.004 gr/dscf", cos="150 ppm", co="10 ppm"),
            parameters={"afterburner.temperature": [1500] * 12},
        )
        self.file_test(cupola, line="MW", product=None)
        self.file_test(runs("2026-06-20", pm=11.5))

    def _keep_the_log(self):
        day = "--at 2026-06-29T"
        self.loi = self.enter(f"record loi --line L1 {day}08:00 --value 4.8")
        self.enter(f"record solids --line L1 {day}09:00 --value 1.5")
        self.enter(f"record gauge --signal L1.scrubber.liquid_flow {day}21:10 --value 480")
        self.enter(f"record calibration --signal L1.esp {day}10:00 --result passed")
        self.enter(f"record calibration --signal L1.scrubber.liquid_flow {day}10:30 --result failed")
        self.enter(f"record done --duty L1.opacity {day}09:00 --text {{}}", "None seen")
        self.enter(f"record action --signal MW.afterburner {day}18:20 --text {{}}", "Relit the burner")
        self.enter(f"record binder --line L1 {day}12:00 --type acrylic")
        self.enter(f"record note --line L2 {day}12:00 --text {{}}", "=Lunch was late")
        self.enter(f"record change --line L1 {day}15:00 --text {{}}", "A new scrubber pump was fitted")
        self.enter("record total --cap hours --month 2026-05 --value 2000")
        self.enter(
            f"record cause --line L1 {day}11:00 --until 2026-06-29T11:15 --cause control-equipment"
            " --text {} --action {}",
            "The ESP tripped",
            "Reset the breaker",
        )
        self.enter(f"record cause --signal L1.scrubber.pressure_drop {day}13:10 --cause process")
        self.enter("record deviation --about daily_voc --at 2026-06-29 --text {}", "A long run of board")
        self.run("sign-off --line L1 --at 2026-06-29T10:00 --by operator --json")
        self.run("alarms ack {} --by operator", self.run("alarms list --json").json()[0]["id"])

    def _set_it_right(self):
        def between(start, end):
            return f"--at 2026-06-{start} --until 2026-06-{end}"

        flow = "--signal L1.scrubber.liquid_flow"
        self.amend(f"record correct {self.loi} --value 5.2")
        self.amend(f"record rescale {flow} {between('30T18:00', '30T20:00')} --factor 2")
        invalid = self.amend(
            f"record invalid --signal L1.esp.water_flow {between('30T02:00', '30T03:00')} --cause other-known"
        )
        self.amend(f"record correct {invalid} --until 2026-06-30T04:00")
        self.amend(f"record stopped --line MW {between('30T22:00', '30T23:00')}")
        mistake = self.amend(
            f"record rescale --signal F.glass_flow {between('29T01:00', '29T02:00')} --factor 3"
        )
        self.amend(f"record withdraw {mistake}")
        self.amend(f"record withdraw {self.replay('stray.csv', 60, 62)}")

    def _rename(self):
        self.config.write_text(RENAMED)
        self.amend("restate --line North --from 2026-06-30T06:00 --to 2026-06-30T14:00")
        self.replay(
            "july.csv", 54, 58, lambda name: name.replace("L1", "North").replace("scrubber", "venturi")
        )
