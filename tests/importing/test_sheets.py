"""Lab and calibration sheets, as their systems export them."""

import pytest

from monitor.config.loader import load_plant
from monitor.importing.options import Question, options_from
from monitor.importing.sheets.sheets import SheetRequest, import_sheets, sheet_document
from monitor.plant.errors import InputError
from monitor.record.record import Record
from monitor.store.store import Store
from tests.support.plants import write_config

LOI = [("loi", "05-13T10:30", 4.6)]
TAKEN, LATER = "2026-05-13 10:30", "2026-05-14 13:00"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The kind, time and percentage of each entry that a sheet would make."""
    folder = tmp_path_factory.mktemp("sheets")
    plant = load_plant(write_config(folder))

    def read(text, *answers):
        (folder / "sheet.csv").write_text(text)
        options, request = options_from(plant.site.zone, answers), SheetRequest(by="lab", dry_run=True)
        (report,) = import_sheets(Record(store, plant), [folder / "sheet.csv"], options, request)
        values = (round(100 * getattr(entry.fact, "value", 0), 6) for entry in report.entries)
        entries = sheet_document(report, plant)["entries"]
        return [
            (entry["kind"], entry["at"][5:16], value) for entry, value in zip(entries, values, strict=True)
        ]

    with Store(plant.site.data_dir) as store:
        yield read


SHEETS = {
    "received first": f"Received Date,Collection Date,LOI\n{LATER},{TAKEN},4.6",
    "no word for date": f"Analyzed,Collected,Reported,LOI\n{LATER},{TAKEN},{LATER},4.6",
    "a plain date": f"Date Logged,Date,LOI\n{LATER},{TAKEN},4.6",
    "a form's own time": f"Timestamp,Sample Taken,LOI\n{LATER},{TAKEN},4.6",
    "times after dates": "Date Collected,Date Received,Time Received,Time Collected,LOI\n"
    "2026-05-13,2026-05-14,13:00,10:30,4.6",
    "collection time": "Time Analyzed,Date Collected,Line,Collection Time,LOI\n13:00,2026-05-13,L1,10:30,4.6",
    "taken at": "Date,LOI,Taken At\n2026-05-13,4.6,10:30",
    "digits": "Date,Time (24h),LOI\n2026-05-13,1030,4.6",
    "an h": "Date,Time Sampled,LOI\n2026-05-13,10h30,4.6",
    "a dot": "Date,Time,LOI\n2026-05-13,10.30 am,4.6",
    "a time in the oven": "Date,Oven Time,Time,LOI\n2026-05-13,120,10:30,4.6",
    "a row a test": f"Sampled,Analyte,Result,Units\n{TAKEN},Loss on Ignition,4.6,%\n{TAKEN},Density,0.6,pcf",
    "a test with its unit": f"Sampled,Test,Result\n{TAKEN},LOI (%),4.6\n{TAKEN},LOI Spec,5",
    "a group of tests": f"Sampled,Analysis,Name,Value\n{TAKEN},LOI,Dry weight,14\n{TAKEN},LOI,% LOI,4.6",
    "voided": f"Date,LOI,Sample Status\n{TAKEN},4.6,Authorised\n{LATER},9.9,VOID\n{LATER},9,Canceled",
    "not approved": f"Date,LOI,Approved\n{TAKEN},4.6,Y\n{LATER},9.9,N",
    "a flag for rejected": f"Date,LOI,Rejected\n{TAKEN},4.6,\n{LATER},9.9,x",
    "out of spec": f"Date,LOI,Status\n{TAKEN},4.6,Fail",
    "the lab's checks": f"Date,Sample Type,LOI\n{TAKEN},Grab,4.6\n{LATER},Method Blank,0\n{LATER},LCS,9",
    "standard samples": f"Date,Sample Type,LOI\n{TAKEN},Standard,4.6",
    "a standard among samples": f"Date,Sample Type,LOI\n{TAKEN},Grab,4.6\n{LATER},Standard,9",
    "qualifiers": f"Date,LOI,Lab Qualifier\n{TAKEN},4.6,J\n{LATER},9.9,R",
    "a line by name": f"Date,Location,LOI\n{TAKEN},Line 1,4.6",
    "harmless words": f"Date,LOI,State,Type,Sample Type\n{TAKEN},4.6,KS,Standard,Process control",
    "a remark": f"Date,LOI,Comments\n{TAKEN},4.6,edge sample",
}


@pytest.mark.parametrize("name", SHEETS)
def test_each_sheet_gives_the_one_result(read, name):
    assert read(SHEETS[name]) == LOI


def test_a_row_a_test_gives_each_kind_or_the_one_asked_for(read):
    text = f"Sampled,Parameter,Result,Unit\n{TAKEN},LOI,4.6,%\n{TAKEN},Total Solids,900,mg/L\n{TAKEN},pH,7,"
    assert read(text) == [*LOI, ("solids", "05-13T10:30", 0.09)]
    assert read(text, ("--kind", "loi")) == LOI


@pytest.mark.parametrize(
    "text",
    [
        "Tag,Next Due,Last Calibration,Result\n{tag},2026-08-13,2026-05-13,Pass",
        "Tag,Scheduled Date,Date Completed,Status\n{tag},2026-05-01,2026-05-13,Closed",
        "Tag,Date,Status\n{tag},2026-05-13,Done\n{tag},2026-05-14,Deferred\n{tag},2026-05-15,In progress",
        "Tag,Date,Result\n{tag},2026-05-13,Scheduled check passed\n{tag},2026-05-14,Scheduled",
        "Tag,Date,Result,WO Status\n{tag},2026-05-13,Pass,Closed\n{tag},2026-05-14,,Cancelled",
        "Tag,Done On,Due,Result\n{tag},2026-05-13,2026-05-20,Pass\n{tag},2026-05-14,2026-05-20,Not done",
    ],
)
def test_only_work_that_was_done_is_a_calibration(read, text):
    assert read(text.format(tag="scrubber.liquid_flow")) == [("calibration", "05-13T00:00", 0)]


@pytest.mark.parametrize(
    ("columns", "cells", "failed"),
    [
        ("Result,Pass/Fail", "2.1 % high,Pass", False),
        ("Result,Pass/Fail", "adjusted,Fail", True),
        ("Verdict,Result", "F,8.4 against 8.0", True),
        ("Result,Outcome", "out of tolerance,", True),
        ("Status,Pass/Fail", "Closed,Fail", True),
        ("Pass/Fail", "Fail", True),
        ("Verdict", "Pass", False),
    ],
)
def test_a_column_of_verdicts_says_whether_a_calibration_failed(record, columns, cells, failed):
    sheet = record.folder / "sheet.csv"
    sheet.write_text(f"Tag,Date,{columns}\nscrubber.liquid_flow,2026-05-13,{cells}")
    options = options_from(record.plant.site.zone, [])
    (report,) = import_sheets(record, [sheet], options, SheetRequest(by="lab"))
    assert [entry.fact.failed for entry in report.entries] == [failed]


DOUBTS = {
    "only received": (f"Date Received,LOI\n{TAKEN},4.6", "--time-column 'Date Received'"),
    "two dates": (f"Date A,Date B,LOI\n{LATER},{TAKEN},4.6", "--time-column 'Date B'"),
    "no time of day": ("Date,Time,LOI\n2026-05-13,10:30,4.6\n2026-05-14,noonish,5", "--skip-bad-rows"),
    "a bound": (f"Date,Op,LOI\n{TAKEN},=,4.6\n{LATER},<,0.5", "--skip-bad-rows"),
    "not detected": (f"Date,LOI,Flag\n{TAKEN},4.6,\n{LATER},0.5,U", "--skip-bad-rows"),
    "an unknown status": (f"Date,LOI,Status\n{TAKEN},4.6,Final\n{LATER},9,Hold", "--good-quality Final"),
    "a doubtful remark": (f"Date,LOI,Notes\n{TAKEN},4.6,first try rejected", "--ignore-column Notes"),
    "products under any title": (f"Date,Item,LOI\n{TAKEN},R-19,4.6", "--ignore-column Item"),
    "a reason": (f"Date,LOI,Void Reason\n{TAKEN},4.6,\n{LATER},4.7,wrong sample", "--skip-bad-rows"),
    "a failed check": (f"Date,LOI,Oven\n{TAKEN},4.6,Pass\n{LATER},4.7,Fail", "--good-quality Oven=Pass"),
    "a footer": (f"Date,LOI\n{TAKEN},4.6\nThe sample of 2026-05-12 is void", "--ignore-remarks"),
    "no kind": (f"Date,Value\n{TAKEN},4.6", "--kind loi"),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_offers_the_answer_that_settles_it(read, name):
    text, answer = DOUBTS[name]
    with pytest.raises(Question) as raised:
        read(text)
    (choice,) = (choice for choice in raised.value.choices if str(choice) == answer)
    assert read(text, choice) == LOI


def test_one_of_several_unknown_tests_must_be_chosen(read):
    text = f"Date,Test,Result\n{TAKEN},Binder,4.6\n{TAKEN},Moisture,1.4"
    with pytest.raises(Question, match="--where Test=Binder"):
        read(text, ("--kind", "loi"))
    assert read(text, ("--kind", "loi"), ("--where", "Test=binder")) == LOI


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Time,LOI\n2026-05-13,10.5,4.6", "no time of day"),
        ("Date,LOI,When\n2026-05-13,4.6,10:30", "'When' looks like a time of day"),
        (f"Date,Area,LOI\n{TAKEN},L1,4.6\n{TAKEN},L2,5", "unknown line 'L2'"),
        (f"Date,LOI,Status\n{TAKEN},4.6,Rejected", "'Status' is 'Rejected'"),
    ],
)
def test_a_refusal_names_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def lab(title, usual, odd):
    """Four sound results, and a fifth that is far off."""
    sound = "".join(f"2026-05-1{day} 10:30,4.{day},{usual}\n" for day in range(3, 7))
    return f"Date,LOI,{title}\n{sound}2026-05-17 10:30,9.9,{odd}\n"


@pytest.mark.parametrize(
    ("title", "usual", "odd"),
    [
        ("Status", "Final", "VOID"), ("Approved", "Y", "N"), ("Rejected", "", "x"), ("Qualifier", "", "R"),
        ("Sample Type", "Grab", "Method Blank"), ("Status", "", "Cancelled"),
    ],
)  # fmt: skip
def test_a_row_that_does_not_count_is_a_question_under_any_other_title(read, title, usual, odd):
    meant = read(lab(title, usual, odd))
    with pytest.raises(Question, match="'Vermerk'") as raised:
        read(lab("Vermerk", usual, odd))
    assert len(meant) == 4
    answer = next(choice for choice in raised.value.choices if choice.option != "--ignore-column")
    assert read(lab("Vermerk", usual, odd), answer) == meant


@pytest.mark.parametrize(
    ("title", "usual", "odd"),
    [("In Spec", "Y", "N"), ("Outcome of test", "Pass", "Fail"), ("Checked", "MS", "MS")],
)
def test_a_result_that_is_only_out_of_spec_counts(read, title, usual, odd):
    assert len(read(lab(title, usual, odd))) == 5


def test_a_unit_under_another_title_or_above_the_table(read):
    text, solids = f"Date,Solids,Mass\n{TAKEN},2000,mg/L", [("solids", "05-13T10:30", 0.2)]
    with pytest.raises(Question) as raised:
        read(text)
    assert read(text, raised.value.choices[0]) == solids
    assert read(f"Solids = mg/L\nDate,Solids\n{TAKEN},2000") == solids


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("In Tolerance", "N"),
        ("P/F", "F"),
        ("Check", "✗"),
        ("Out of control", "✓"),
        ("Notes", "reads a fifth high"),
        ("Notes", "needs a new cell"),
        ("Failed", "x"),
        ("Out of control", "Yes"),
        ("Error", "12.5 %"),
        ("Reference,As Found", "500,590"),
    ],
)
def test_a_calibration_without_a_result_is_no_pass_if_a_cell_may_say_otherwise(read, titles, cells):
    with pytest.raises(InputError, match="an Outcome column would settle it"):
        read(f"Tag,Date,{titles}\nscrubber.liquid_flow,2026-05-13,{cells}")


def test_an_x_is_a_cross_beside_ticks_and_a_tick_alone(read):
    text = "Tag,Date,Check\nscrubber.liquid_flow,2026-05-13,X\nscrubber.liquid_flow,2026-05-14,{}"
    assert len(read(text.format("X"))) == 2
    with pytest.raises(InputError, match="row 2: it reads as a pass"):
        read(text.format("✔"))


def test_a_description_or_a_calm_remark_is_no_failure(read):
    assert read(
        "Tag,Date,Description,Notes\nscrubber.liquid_flow,2026-05-13,Low flow meter,no adjustment needed"
    )


def test_a_cross_under_a_title_that_approves_leaves_the_row_out(read):
    assert len(read(lab("Approved", "✓", "✗"))) == 4


def test_a_plain_list_of_calibrations_needs_no_result(read):
    assert len(read("Tag,Date,Order,Days,Place\nscrubber.liquid_flow,2026-05-13,4711,90,Plant A")) == 1
