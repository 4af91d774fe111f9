from datetime import datetime

import pytest
import xlsxwriter

from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift

LAB = "Simulated lab results\n\nDate;Time;Line;LOI (%);Analyst\n12.05.2026;10:30;L1;15,0;lab\n"


@pytest.fixture
def run(tmp_path):
    config = write_config(tmp_path)
    return lambda *arguments, code=0: woolwatch(*arguments, "-c", config, code=code)


@pytest.fixture
def take(tmp_path, run):
    def take(text, *arguments, code=0):
        (tmp_path / "sheet.csv").write_text(text)
        return run("record", "import", tmp_path / "sheet.csv", "--by", "engineer", *arguments, code=code)

    return take


def entered(run, *keys):
    found = run("record", "list", "--json").json()
    return [tuple(entry.get(key) for key in keys) for entry in found if entry["kind"] != "import"]


def test_a_lab_sheet_revises_the_shift_once(run, take, tmp_path):
    run("replay", write_day_shift(tmp_path / "day.csv"))
    take(LAB)
    assert "recorded: 0; known before: 1" in take(LAB).out
    (shift,) = run("shifts", "--json").json()
    assert shift["revision"] == 2
    assert shift["glass_pulled"]["value"] == pytest.approx(3.5 * 6.84 + 3.5 * 5.04 * 0.85)
    ((by, reason),) = entered(run, "by", "reason")
    assert by == "engineer"
    assert reason.startswith("row 4 of sheet.csv (SHA-256 ")
    assert reason.endswith("by lab")


def test_a_sheet_that_has_grown_adds_its_new_rows_and_revives_nothing(run, take):
    take(LAB)
    ((number,),) = entered(run, "entry")
    run("record", "withdraw", number, "--by", "lab", "--reason", "wrong sample")
    assert (
        "without a result, left out: 1"
        in take(LAB + "13.05.2026;8:00;L1;4,8;lab\n13.05.2026;9:00;L1;;\n").out
    )
    assert entered(run, "at", "value") == [("2026-05-13T08:00:00-05:00", "4.8 %")]


def test_every_bad_row_is_named_and_nothing_is_recorded(run, take):
    rows = ["13.05.2026;8:00;L1;45;", "13.05.2026;9:00;L9;5;", "13.05.2026;10:00;L1;about 5;"]
    error = take(LAB + "\n".join(rows), code=2).err
    assert all(part in error for part in ("row 5: an LOI of 45", "row 6: line", "row 7: 'about 5'"))
    assert entered(run) == []


def test_a_mistyped_date_in_the_last_row_is_no_footer(take):
    assert "row 5" in take(LAB + "32.05.2026;8:00;L1;5;lab\n", code=2).err
    assert "recorded: 1" in take(LAB + "Average;;;15,0;\n").out


def test_force_and_dry_run(run, take):
    assert "to record: 1" in take(LAB, "--dry-run").out
    assert entered(run) == []
    take(LAB.replace("15,0", "45"), "--force")
    assert "forced" in entered(run, "reason")[0][0]


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        ("Sampled,L1 LOI,Solids\n2026-05-12,4.8%,1.2\n", (),
         [("loi", None, "4.8 %"), ("solids", None, "1.2 %")]),
        ("time,value\n2026-05-12,0.048\n", ("--kind", "loi", "--unit", "fraction"), [("loi", None, "4.8 %")]),
        ("Date,Instrument,Result\n2026-05-12,l1.scrubber.liquid_flow,pass\n", (),
         [("calibration", "L1.scrubber.liquid_flow", None)]),
        ("time,gauge,reading\n2026-05-12,scrubber.liquid_flow,480\n", ("--kind", "gauge"),
         [("gauge", "L1.scrubber.liquid_flow", "480 gpm")]),
    ],
)  # fmt: skip
def test_each_kind_of_sheet(run, take, text, arguments, expected):
    take(text, *arguments)
    assert entered(run, "kind", "signal", "value") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,value\n2026-05-12,4.8\n", "--kind"),
        ("time,LOI\n2026-05-12,0.048\n", "--unit fraction"),
        ("time,LOI\n05/12/2026,4.8\n", "--date-order"),
        ("time,LOI\n2026-11-01 01:30,4.8\n", "comes twice"),
        ("time,LOI,LOI %\n2026-05-12,4.8,4.9\n", "two columns"),
    ],
)
def test_a_doubtful_sheet_is_refused(take, text, message):
    assert message in take(text, code=2).err


def test_a_cell_formatted_as_a_percentage_is_what_excel_shows(run, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx", {"default_date_format": "m/d/yy h:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Sample time", "Technician", "LOI %"])
        sheet.write_row("A2", [datetime.fromisoformat("2026-05-12 10:30"), "lab"])
        sheet.write("C2", 0.048, book.add_format({"num_format": 10}))
    run("record", "import", tmp_path / "lab.xlsx")
    assert entered(run, "at", "value", "by") == [("2026-05-12T10:30:00-05:00", "4.8 %", "lab")]
