"""What `replay` shows of a file, and layouts that are saved."""

import pytest

from monitor.importing import replay
from tests.support.command import woolwatch
from tests.support.plants import write_config

HEADER = "Time,Source,L1.line_speed (m/min),L1.product\n"
MAY = (
    HEADER + "13/05/2026 11:00,A,30.48,R-19\n13/05/2026 11:00,B,1,R-19\n13/05/2026 11:01,A,60.96,Duct board\n"
)
JUNE = MAY.replace("13/05", "02/06")
ANSWERS = ("--where", "Source=A", "--timezone", "UTC")


@pytest.fixture
def run(tmp_path):
    config = write_config(tmp_path)
    return lambda *arguments, code=0: woolwatch(*arguments, "-c", config, code=code)


@pytest.fixture
def take(tmp_path, run):
    def take(text, *arguments, code=0):
        (tmp_path / "export.csv").write_text(text)
        return run("replay", tmp_path / "export.csv", *arguments, code=code)

    return take


def test_each_signals_ends_and_range_are_in_its_own_unit(take):
    (report,) = take(MAY, *ANSWERS, "--dry-run", "--json").json()
    speed, product = report["signals"].values()
    shown = [speed[key] for key in ("first", "last", "min", "max", "unit", "converted_from")]
    assert shown == [100, 200, 100, 200, "ft/min", "m/min"]
    assert (product["first"], product["last"], product["min"]) == ("R-19", "Duct board", None)
    assert "only rows whose 'Source' is 'A'" in report["read_as"]
    assert report["warnings"] == []


def test_what_was_understood_is_shown_before_anything_is_stored(take, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(replay, "store_imports", interrupt)
    shown = take(MAY, *ANSWERS, code=130).out
    assert all(part in shown for part in ("day-first", "m/min to ft/min", "Duct board"))


def drops(day, *values):
    rows = (f"2026-05-{day} 06:0{minute},60,{value}" for minute, value in enumerate(values))
    return "\n".join(["time,L1.line_speed,L1.scrubber.pressure_drop", *rows])


def test_warnings(take):
    def warnings(text):
        return " ".join(take(text, "--dry-run", "--json").json()[0]["warnings"])

    take(drops(12, 8.0, 8.2))
    assert warnings(drops(13, 8.4, 7.9)) == ""
    assert "is 2 to 2.1 inH2O in this file, and 8 to 8.2 inH2O in its record" in warnings(drops(13, 2.0, 2.1))
    assert "2 values are outside its range of 0 inH2O to 40 inH2O" in warnings(drops(13, 200, 210))
    assert "cut off: 1 (first: row 3)" in warnings(drops(13, 8.25, 8))
    assert "Row 4 has numbers but no time" in warnings(drops(13, 8.1, 8.2) + "\n,120,16.3\n")


def warnings_of(take, text, *arguments):
    return " ".join(take(text, *arguments, "--dry-run", "--json").json()[0]["warnings"])


def test_a_saved_unit_that_the_file_contradicts_is_a_warning(take):
    text, answer = "Speeds = {}\nTime,L1.line_speed\n2026-05-13 11:00,30\n", "L1.line_speed=m/min"
    warnings_of(take, text.format("m/min"), "--column-unit", answer, "--save-layout", "metric")
    assert warnings_of(take, text.format("m/min")) == ""
    assert "this file names ft/min" in warnings_of(take, text.format("ft/min"))
    assert warnings_of(take, text.format("ft/min"), "--column-unit", answer) == ""
    assert "did nothing for 'Sped'" in warnings_of(take, text.format("m/min"), "--column-unit", "Sped=m/min")


def test_a_new_word_that_a_saved_answer_makes_bad_is_a_warning(take):
    text = "Time,L1.line_speed,Note\n2026-05-13 11:00,30,\n2026-05-13 11:01,31,{}\n"
    warnings_of(take, text.format("Substitute"), "--good-quality", "Note=blank", "--save-layout", "notes")
    assert warnings_of(take, text.format("Substitute")) == ""
    assert "beside 'burner tripped' in 'Note'" in warnings_of(take, text.format("burner tripped"))


def test_next_months_file_needs_no_options(run, take):
    take(JUNE, code=2)
    take(MAY, *ANSWERS, "--save-layout", "historian", "--skip-bad-rows", "--dry-run")
    (saved,) = run("layouts", "--json").json()
    assert saved["options"] == "--timezone UTC --where Source=A --date-order day-first --decimal point"
    (report,) = take(JUNE, "--json").json()
    assert (report["start"], report["read_as"][0]) == (
        "2026-06-02T06:00:00-05:00",
        "by the saved layout 'historian'",
    )
    assert (
        take(MAY, "--timezone", "-05:00", "--dry-run", "--json").json()[0]["start"]
        == "2026-05-13T11:00:00-05:00"
    )
    assert "--date-order" in take(JUNE, "--layout", "none", code=2).err
    assert run("layouts", "--forget", "historian", "--json").json() == []


def test_a_layout_serves_another_header_only_by_name(take):
    take(MAY, *ANSWERS, "--save-layout", "historian", "--dry-run")
    other = MAY.replace("L1.product", "Grade")
    assert "--where" in take(other, code=2).err
    take(other, "--layout", "historian", "--dry-run")
    assert "did you mean historian?" in take(other, "--layout", "histrian", code=2).err


def test_two_layouts_with_one_header_are_a_question(take):
    for source in "AB":
        take(MAY, "--where", f"Source={source}", "--save-layout", source, "--dry-run")
    assert "--layout A or --layout B" in take(MAY, code=2).err


def test_a_sheets_layout_is_saved_too(run, tmp_path):
    (sheet := tmp_path / "lab.csv").write_text("Date,Value\n2026-05-12,0.048\n")
    run(
        "record",
        "import",
        sheet,
        "--by",
        "lab",
        "--kind",
        "loi",
        "--unit",
        "fraction",
        "--save-layout",
        "lab",
    )
    sheet.write_text("Date,Value\n2026-06-12,0.05\n")
    assert "entries recorded: 1" in run("record", "import", sheet, "--by", "lab").out


def test_nothing_that_is_not_used_goes_unnamed(take):
    above, titles = [f"Remark {n}" for n in range(12)], [f"Extra{n}" for n in range(40)]
    rows = (f"2026-05-12 06:0{minute},60,{minute}{',1' * 39}" for minute in range(2))
    text = "\n".join([*above, ",".join(["time", "L1.line_speed", *titles]), *rows, "Checked", "The end"])
    shown = take(text, "--dry-run").out
    assert all(repr(name) in shown for name in (*above, *titles, "The end"))
    assert "'Extra0' is not used, and holds '0', '1'" in shown


def test_a_unit_that_puts_the_values_out_of_range_is_not_offered(take):
    error = take("Scale: psi\n" + drops(13, 8.4, 7.9), code=2).err
    assert "pressure_drop=inH2O gives" in error
    assert "pressure_drop=psi" not in error


def test_months_between_two_exports_are_no_reason_for_hold(take):
    text = drops(12, 8.0, 8.2) + "\n2026-08-20 06:00,60,8.1\n2026-08-20 06:01,60,8.1\n"
    assert "--hold" not in take(text, "--dry-run").out


def test_the_good_codes_of_a_further_column_are_added_to_a_layouts(take):
    rows = ["60,0,A", "61,0,A", "62,0,A", "0,9,A", "63,0,B"]
    text = "time,L1.line_speed,One,Two\n" + "".join(
        f"2026-05-12 06:0{n},{row}\n" for n, row in enumerate(rows)
    )
    take(text, "--good-quality", "One=0", "--save-layout", "logger", "--dry-run")
    assert take(text, "--good-quality", "Two=A", "--dry-run", "--json").json()[0]["bad"] == 2
