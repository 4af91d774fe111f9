"""Simulated plants for the documents, and reading a PDF as its reader would."""

from python_calamine import CalamineWorkbook

from tests.support import permits
from tests.support.command import woolwatch
from tests.support.pdf import pdf_text
from tests.support.plants import CONFIG, STEADY, write_history
from tests.support.stack_tests import runs, write_stack_test

SITE = 'company = "Simulated Co."\naddress = "Nowhere"\npermit = "SIM-1"\nnaics = "327993"\ndata_dir'
PERMIT = """
[caps.daily_voc]
of = "voc"
maximum = "450 lb"
over = "day"
citation = "Condition 7"

[lines.L1.duties.opacity]
what = "a visible emissions check"
every = "day"
citation = "Condition 9"
"""
ESP = ("esp.secondary_voltage_1", "esp.secondary_current_1", "esp.water_flow")


def troubled(minute):
    """From 2026-05-12 00:00: an ESP trip at 03:00, a chattering gauge from 10:00, an outage at 20:00."""
    if 180 <= minute < 190:
        return STEADY | dict.fromkeys(ESP, 0)
    if 600 <= minute < 660 and minute % 10 < 2:
        return STEADY | {"scrubber.pressure_drop": 5.2499}
    if 1200 <= minute < 1230:
        return STEADY | dict.fromkeys(name for name in STEADY if "." in name)
    return STEADY


def messy_plant(folder):
    """Two days under a passed test, at 6.84 ton/h and 3 lb/ton of VOC. Then a test fails on PM."""
    config = folder / "plant.toml"
    config.write_text(CONFIG.replace("data_dir", SITE) + PERMIT)

    def run(*words):
        return woolwatch(*words, "--by", "engineer", "-c", config)

    plan = {"agency": "Simulated Testing", "location": "Main stack"}
    run("stack-test", "add", write_stack_test(folder / "first.toml", **plan))
    run("replay", write_history(folder / "days.csv", "2026-05-12 00:00", 2879, troubled))
    failed = write_stack_test(folder / "second.toml", runs("2026-05-20", pm=11.004))
    run("stack-test", "add", failed)
    cause = ("--cause", "control-equipment", "--text", "The ESP tripped", "--action", "Reset the breaker")
    run("record", "cause", "--at", "2026-05-12 03:00", "--until", "2026-05-12 03:10", *cause)
    run("record", "note", "--at", "2026-05-12 12:00", "--text", "Lunch was late")
    run("record", "change", "--at", "2026-05-13 09:00", "--text", "A new scrubber pump was fitted")
    run("record", "done", "--duty", "opacity", "--at", "2026-05-12 09:00")
    return config


def mineral_wool_plant(folder):
    """A day at 5 ton/h, in one 3-hour block of which the afterburner is under its tested 1,500 °F."""
    config = folder / "plant.toml"
    rules = 'rules = ["mact-ddd"]\nstandards = { pm = "0.1 lb/ton", cos = "3.4 lb/ton" }\n'
    config.write_text(permits.SITE.replace("data_dir", SITE) + permits.CUPOLA + rules)
    stacks = permits.stack(pm="0.004 gr/dscf", cos="150 ppm", co="10 ppm")
    three = permits.three_runs(
        pull_rate="6 ton/h", stacks=stacks, parameters={"afterburner.temperature": [1500] * 12}
    )
    test = write_stack_test(folder / "test.toml", three, line="MW", product=None)
    rows = (
        f"2026-02-02 {m // 60:02}:{m % 60:02},5,{1400 if 180 <= m < 360 else 1550}\n" for m in range(1440)
    )
    (folder / "day.csv").write_text("time,MW.feed_rate,MW.afterburner.temperature\n" + "".join(rows))
    for words in (("stack-test", "add", test), ("replay", folder / "day.csv")):
        woolwatch(*words, "--by", "engineer", "-c", config)
    return config


def written(config, *command):
    """A report's words in reading order, and its sheets by name."""
    out = config.with_name("report.pdf")
    woolwatch(*command, "--out", out, "-c", config)
    book = CalamineWorkbook.from_path(out.with_suffix(".xlsx"))
    return pdf_text(out), {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def furnace_plant(folder):
    """Two furnaces on one baghouse, for a day. Its leak alarm sounds from 04:00 to 04:10."""
    config = folder / "plant.toml"
    furnace = permits.FURNACE.partition("controls.esp")[0].replace(
        '"ton/h"', '"ton/h", instrument = "Camera 2"'
    )
    baghouse = 'controls.bags = { kind = "fabric-filter", signals.leak_alarm.instrument = "Probe 7" }\n'
    twin = furnace.replace("lines.F", "lines.G") + 'controls.filter.same_as = "F.bags"\n'
    config.write_text(permits.SITE.replace("data_dir", SITE) + furnace + baghouse + twin)
    rows = (f"2026-02-02 {m // 60:02}:{m % 60:02},8,8,{int(m == 240)}\n" for m in range(0, 1440, 10))
    (folder / "day.csv").write_text("time,F.glass_flow,G.glass_flow,F.bags.leak_alarm\n" + "".join(rows))
    woolwatch("replay", folder / "day.csv", "-c", config)
    return config
