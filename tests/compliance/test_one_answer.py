"""Questions that several parts of the program ask, and that must get the same answer in each."""

import numpy as np
import pytest

from monitor.compliance.periods import plant_exceedances
from monitor.compliance.reports import amendments_owed
from monitor.config.loader import load_plant
from monitor.plant.names import SignalId
from monitor.plant.times import ALL_TIME
from monitor.plant.units import NUMBER, Quantity
from monitor.record.record import Record
from monitor.rules.limits import Limit, side_of
from monitor.watch.board import list_alarms
from tests.store.test_released import RELEASED, unpacked
from tests.support.command import woolwatch
from tests.support.documents import furnace_plant, written
from tests.support.plants import CONFIG, write_config, write_day_shift, write_history
from tests.support.record import during
from tests.support.stack_tests import write_stack_test

ON_THE_DAY = ("--at", "2026-05-12 09:00")


@pytest.fixture
def reported(tmp_path):
    """A plant whose first half year has been reported."""
    config = write_config(tmp_path)
    woolwatch("stack-test", "add", write_stack_test(tmp_path / "t.toml"), "--by", "lab", "-c", config)
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    written(config, "report", "--half", "2026H1")
    return config


def asked_and_marked(config):
    duties = woolwatch("due", "--json", "-c", config).json()
    reprint = written(config, "report", "--half", "2026H1", "--draft")[1]["About"]
    return any(duty["subject"] == "2026H1" for duty in duties), "AMENDMENT" in str(reprint)


@pytest.mark.parametrize(
    ("entry", "amends"),
    [
        (("change", *ON_THE_DAY, "--text", "New nozzles"), True),
        (("calibration", *ON_THE_DAY, "--signal", "scrubber", "--result", "failed"), True),
        (("cause", "--at", "2026-05-12 08:10", "--cause", "process"), True),
        (("note", *ON_THE_DAY, "--text", "Lunch was late"), False),
        (("change", "--at", "2026-07-02", "--text", "New nozzles"), False),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else str(value),
)
def test_a_report_is_asked_for_again_exactly_when_a_reprint_is_an_amendment(reported, entry, amends):
    woolwatch("record", *entry, "--by", "engineer", "-c", reported)
    assert asked_and_marked(reported) == (amends, amends)


def test_filing_the_amendment_meets_the_duty(reported):
    woolwatch("record", "change", *ON_THE_DAY, "--text", "New nozzles", "--by", "engineer", "-c", reported)
    written(reported, "report", "--half", "2026H1")
    assert asked_and_marked(reported)[0] is False


def test_a_report_whose_history_was_withdrawn_is_asked_for_again(reported):
    (taken,) = woolwatch("record", "list", "--kind", "import", "--json", "-c", reported).json()
    woolwatch("record", "withdraw", taken["entry"], "--reason", "Wrong file", "--by", "me", "-c", reported)
    assert asked_and_marked(reported) == (True, True)


def test_a_sheets_pass_is_doubted_where_another_cell_tells_of_a_failure(reported, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("Date,Signal,Result,As left\n2026-05-12,scrubber,ok,span failed\n")
    assert "span failed" in woolwatch("record", "import", sheet, "--by", "lab", "-c", reported, code=2).err
    sheet.write_text("Date,Signal,Result,As left,Outcome\n2026-05-12,scrubber,ok,span failed,fail\n")
    woolwatch("record", "import", sheet, "--by", "lab", "-c", reported)
    listed = woolwatch("record", "list", "--kind", "calibration", "--json", "-c", reported).json()
    assert {row["outcome"] for row in listed} == {"fail"}


def test_a_sheet_that_has_grown_is_not_asked_about_the_rows_that_an_earlier_release_took(tmp_path):
    config = unpacked(RELEASED / "format-2-reported", tmp_path)
    listed = woolwatch("record", "list", "--kind", "calibration", "--json", "-c", config).json()
    old = next(row for row in listed if "15 % error" in row["result"])
    rows = [f'{old["at"]},{old["signal"]},"{old["result"]}"', f"{old['at']},{old['signal']},ok"]
    (tmp_path / "sheet.csv").write_text("\n".join(["Date,Signal,Result", *rows]))
    taken = woolwatch(
        "record", "import", tmp_path / "sheet.csv", "--by", "lab", "--json", "-c", config
    ).json()
    assert [entry["new"] for entry in taken[0]["entries"]] == [False, True]


def test_a_new_name_alone_amends_no_report(reported):
    renamed = CONFIG.replace("lines.L1", "lines.North").replace(
        "[lines.North]", '[lines.North]\nformerly = "L1"'
    )
    reported.write_text(renamed.replace("controls.scrubber]", 'controls.venturi]\nformerly = "scrubber"'))
    assert asked_and_marked(reported) == (False, False)


def test_a_process_that_keeps_asking_hears_of_a_change(reported):
    with Record.begun(load_plant(reported)) as record:
        assert amendments_owed(record) == []
        woolwatch(
            "record", "change", *ON_THE_DAY, "--text", "New nozzles", "--by", "engineer", "-c", reported
        )
        assert len(amendments_owed(record)) == 1


def test_a_stored_calibration_keeps_its_pass_and_is_questioned_until_someone_confirms_it(tmp_path):
    config = unpacked(RELEASED / "format-2-reported", tmp_path)
    listed = woolwatch("record", "list", "--kind", "calibration", "--json", "-c", config).json()
    doubtful = [row for row in listed if "15 % error" in row["result"]]
    assert {row["outcome"] for row in doubtful} == {"pass"}
    assert "zero ok, span 15 % error" in woolwatch("due", "-c", config).err
    for row in doubtful:
        why = ("--reason", "See the sheet", "--by", "lab")
        woolwatch("record", "correct", row["entry"], "--outcome", "pass", *why, "-c", config)
    assert "Confirm the outcome" not in woolwatch("due", "-c", config).err
    assert "amended" not in woolwatch("due", "--json", "-c", config).out


def test_a_shared_devices_exceedance_is_listed_and_counted_once(tmp_path):
    config = furnace_plant(tmp_path)
    with Record.begun(load_plant(config)) as record:
        assert len(record.exceedances(["F", "G"])) == 2
        found, count = plant_exceedances(record, ["F", "G"], ALL_TIME, newest=50)
    assert (len(found), count) == (1, 1)
    assert [duty["kind"] for duty in woolwatch("due", "--json", "-c", config).json()].count("cause") == 1


def test_a_shared_devices_missed_duty_takes_its_cause_from_either_line(tmp_path):
    second = (
        '[lines.L2]\nprocess = "rotary-spin"\nrules = ["nsps-ppp"]\ncontrols.common.same_as = "L1.scrubber"\n'
    )
    config = write_config(tmp_path, second)
    for day in ("2026-01-05", "2026-07-01"):
        woolwatch("replay", write_history(tmp_path / f"{day}.csv", f"{day} 06:00", 10), "-c", config)
    about = ("--line", "L2", "--about", "common.liquid_flow.calibration")
    when = ("--at", "2026-01-01", "--until", "2026-06-30")
    woolwatch("record", "deviation", *about, *when, "--text", "No technician", "--by", "me", "-c", config)
    sheets = written(config, "deviations", "--half", "2026H1", "--draft")[1]
    explained = [row for rows in sheets.values() for row in rows if "No technician" in str(row)]
    assert explained
    assert all("L1" in str(row) for row in explained)


def test_an_exceedance_alarm_calls_a_device_by_its_label(record):
    record.configure(
        CONFIG.replace('kind = "wet-scrubber"', 'kind = "wet-scrubber"\nlabel = "North venturi"')
    )
    record.file_test()
    record.run(0, 60, during(10, 20, drop=4))
    (alarm,) = [entry.fact for entry in list_alarms(record) if entry.fact.kind == "exceedance"]
    assert alarm.message.startswith("L1 North venturi pressure drop is outside")


def test_a_plcs_float_on_its_limit_is_inside():
    limit = Limit(
        signal=SignalId("L1.scrubber.pressure_drop"), rule="", low=5.6, high=None, unit=NUMBER, citation=""
    )
    sides = [side_of(Quantity(value, NUMBER), [limit]) for value in (float(np.float32(5.6)), 5.599, None)]
    assert sides == ["", "low", ""]
