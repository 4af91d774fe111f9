"""The semiannual report as the agency reads it."""

import pytest

from tests.support.command import woolwatch
from tests.support.documents import furnace_plant, messy_plant, mineral_wool_plant, written
from tests.support.pdf import pdf_pages

HALF = ("report", "--half", "2026H1")


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    config = messy_plant(tmp_path_factory.mktemp("plant"))
    text, sheets = written(config, *HALF)
    return text, sheets, pdf_pages(config.with_name("report.pdf"))


def test_page_one_gives_the_verdicts_the_coverage_and_the_failed_test(filed):
    first = filed[2][0]
    # 10 + 6 × 2 minutes of exceedances, and 30 of downtime, in 48 hours.
    for words in (
        "SIM-1",
        "Date of report",
        "covers only 2026-05-12 00:00 to 2026-05-14 00:00",
        "0.76 % 1.04 %",
    ):
        assert words in first
    assert "PM 11.004 lb/ton at most 11 lb/ton (40 CFR 60.682) Over the limit" in first


def test_the_form_has_the_printed_fields_and_room_to_sign_on_one_page(filed):
    form = filed[2][1]
    for words in (
        "Summary Report—Gaseous and Opacity Excess Emission and Monitoring System Performance",
        "Pollutant Particulate matter",
        "Emission Limitation 11.0 lb/ton (5.5 kg/Mg)",
        "Monitor Manufacturer and Model No.",
        "Date of Latest CMS Certification or Audit",
        "Total source operating time in reporting period 48.00 hours",
        "b. Control equipment problems 0.17",
        "e. Unknown causes 0.20 e. Unknown causes 0.50",
        "2. Total duration of excess emission 0.37 2. Total CMS Downtime 0.50",
        "Name Signature Title Date",
    ):
        assert words in form


def test_periods_are_grouped_into_events_and_each_stays_in_the_appendix(filed):
    text, sheets, _ = filed
    body, _, appendix = text.partition("Appendix")
    assert body.count("Reset the breaker") == 1
    assert "5.2499 inH₂O (5.25 to 11.05 inH₂O)" in body
    assert appendix.count("5.2499") == 6
    assert [row[4:6] for row in sheets["Events"][1:]] == [[10, 3], [12, 6], [30, 5]]


def test_the_agency_gets_changes_and_no_ids_notes_or_advice(filed):
    text = filed[0]
    assert "A new scrubber pump was fitted" in text
    assert not [
        words
        for words in ("Lunch", "L1.esp", "L1.scrubber", "_flow", "config", "woolwatch", "DRAFT")
        if words in text
    ]


def test_a_draft_says_what_is_left_and_is_recorded_nowhere(tmp_path):
    config = messy_plant(tmp_path)
    text, _ = written(config, *HALF, "--draft")
    assert "DRAFT" in text
    assert "Give the cause of 1 exceedance (L1 2026-05-12 10:00)" in text.partition("Company")[0]
    assert "report" in {
        duty["kind"]
        for duty in woolwatch("due", "--json", "-c", config).json()
        if duty["subject"] == "2026H1"
    }
    steps = "\n".join(f"Step{number:03} was taken." for number in range(120))
    cause = ("--cause", "process", "--text", steps, "--action", "Repiped", "--by", "engineer")
    woolwatch(
        "record", "cause", "--at", "2026-05-12 10:00", "--until", "2026-05-12 11:00", *cause, "-c", config
    )
    text, _ = written(config, *HALF)
    assert "AMENDMENT" not in text
    assert all(word in text for word in (*steps.split(), "Repiped"))


def test_an_amendment_is_listed_with_its_effect_and_amends_the_report(tmp_path):
    config = messy_plant(tmp_path)
    written(config, *HALF)
    times = ("--at", "2026-05-12 10:00", "--until", "2026-05-12 11:00", "--cause", "monitor-malfunction")
    why = ("--reason", "The tap was plugged", "--by", "engineer", "-c", config)
    woolwatch("record", "invalid", "--signal", "L1.scrubber.pressure_drop", *times, *why)
    text, _ = written(config, *HALF)
    assert all(words in text for words in ("AMENDMENT", "The tap was plugged", "12 min, worst"))


def test_a_part_63_line_gets_one_summary_for_all_its_pollutants(tmp_path):
    text, _ = written(mineral_wool_plant(tmp_path), *HALF)
    assert text.count("Continuous Monitoring System Performance") == 1
    assert "COS: at most 3.4 lb/ton of melt" in text
    assert "at least 1,500 °F 3.00 12.50 % Violation" in text


def test_a_shared_baghouses_alarm_late_action_and_calibration_are_in_each_furnaces_report(tmp_path):
    config = furnace_plant(tmp_path)
    about = ("--signal", "F.bags.leak_alarm", "--by", "engineer", "-c", config)
    woolwatch("record", "action", "--at", "2026-02-02 06:30", "--text", "Changed a bag", *about)
    woolwatch("record", "calibration", "--at", "2026-02-02 12:00", *about)
    text, _ = written(config, *HALF)
    for words in (
        "leak alarm: in alarm (no alarm)",
        "Changed a bag (begun 2026-02-02 06:30). No action is recorded as begun within the 1 h allowed",
        "Camera 2: Pull rate",
        "Certification or Audit 2026-02-02:",
    ):
        assert text.count(words) == 2, words
