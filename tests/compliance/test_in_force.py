"""Conditions hold for their own time, and a changed config is told."""

from dataclasses import fields

import pytest

from monitor.compliance.config_changes import differences_in_words
from monitor.config.loader import load_plant
from monitor.plant.lines import Control, EmissionSource, Line, Portion, Product, SiteFactor, Stack
from monitor.plant.permit import Cap, OperatingLimit, RecurringDuty
from monitor.plant.signals import Signal
from monitor.plant.site import Plant, Site
from tests.support.changing import CAP, DUTY, LIMIT, Permitted
from tests.support.command import woolwatch
from tests.support.plants import CONFIG

RESTATE = ("restate", "--from", "2026-04-01", "--to", "2026-05-31", "--reason", "The permit was misread")


@pytest.fixture
def plant(tmp_path):
    return Permitted(tmp_path)


def two_days(plant, extra, **trouble):
    plant.configure(extra)
    for day in ("2026-05-11", "2026-05-12"):
        plant.replay(day, **trouble)


def days(found):
    return [one["start"][:10] for one in found]


@pytest.mark.parametrize("later", ["", CAP.format(900), CAP.format(300) + "until = 2026-04-30"])
def test_a_cap_that_is_loosened_leaves_the_past_until_that_is_restated(plant, later):
    two_days(plant, CAP.format(300))
    plant.configure(later)
    assert [one["condition"] for one in plant.found("cap")] == [
        "Glass pulled: at most 300 ton in any calendar month"
    ]
    warned = woolwatch("standing", "--half", "2026H1", "-c", plant.config).err
    assert ("as an earlier config had it" in warned) is ("until" not in later)
    assert "cap of Condition 2" in plant.run(*RESTATE).err
    assert plant.found("cap") == []
    (row,) = plant.corrections()
    assert "at most 300 ton" in row[1]
    assert row[-2:] == ("Exceeded. 328 ton", "None")


@pytest.mark.parametrize(("dates", "exceeded"), [("", True), ("from = 2026-06-01", False)])
def test_a_cap_that_is_lowered_reaches_back_as_far_as_its_first_day(plant, dates, exceeded):
    two_days(plant, CAP.format(900))
    plant.configure(CAP.format(300) + dates)
    assert bool(plant.found("cap")) is exceeded


def test_a_cap_is_judged_on_its_last_day_too(plant):
    two_days(plant, CAP.format(100) + "until = 2026-05-11")
    assert [(one["end"][:10], one["figure"]) for one in plant.found("cap")] == [
        ("2026-05-12", "164\u00a0ton")
    ]


def test_a_cap_whose_months_are_unknown_is_a_finding(plant):
    two_days(plant, CAP.format(9000).replace('"month"', '"12 months"'))
    (unknown,) = plant.found("unknown-cap")
    assert unknown["figure"] == "At least 328\u00a0ton; the record lacks all or part of 2025-02 to 2026-06"


@pytest.mark.parametrize("later", ["", DUTY.format("year")])
def test_a_duty_that_is_loosened_stays_missed(plant, later):
    two_days(plant, DUTY.format("day"))
    plant.configure(later)
    assert days(one for one in plant.found("missed-duty") if one["name"] == "opacity") == [
        "2026-05-11",
        "2026-05-12",
    ]
    plant.run("record", "deviation", "--about", "opacity", "--at", "2026-05-11", "--text", "Nobody came")


@pytest.mark.parametrize(
    ("dates", "day"), [("from = 2026-05-12", "2026-05-12"), ("until = 2026-05-11", "2026-05-11")]
)
def test_limits_and_duties_hold_from_their_first_day_to_their_last(plant, dates, day):
    two_days(plant, f"{DUTY.format('day')}{dates}\n{LIMIT}{dates}\n", low=range(24))
    assert [(one["start"][:10], one["minutes"]) for one in plant.found("exceedance")] == [(day, 1440)]
    assert days(one for one in plant.found("missed-duty") if one["name"] == "opacity") == [day]
    assert any("opacity" in duty["what"] for duty in plant.ask("due")) is dates.startswith("from")


@pytest.mark.parametrize(
    ("dates", "said"),
    [
        ("from = 2026-05-12\nuntil = 2026-05-11", "until: its last day is before its first"),
        ("until = 9999-12-31", "out of range"),
        ('from = "soon"', "caps.glass.from"),
    ],
)
def test_wrong_dates_are_refused(plant, dates, said):
    plant.configure(CAP.format(300) + dates)
    assert said in woolwatch("check", "-c", plant.config, code=2).err


def test_a_failed_test_stays_when_its_rule_leaves_the_config(plant):
    plant.replay("2026-05-11")
    plant.file_test(voc=6)
    plant.configure(base=CONFIG.replace('"kansas", ', ""))
    plant.replay("2026-05-12")
    (failed,) = plant.found("failed-test")
    assert (failed["rule"], failed["start"][:10], failed["end"][:10]) == (
        "kansas",
        "2026-04-14",
        "2026-05-12",
    )


def test_a_kansas_shift_without_a_reading_is_a_finding_until_a_gauge_is_read(plant):
    plant.replay(blank=range(5, 15))
    (unread,) = plant.found("missing-reading")
    assert (unread["start"][:16], unread["citation"]) == ("2026-05-12T06:00", "K.A.R. 28-19-74(e)(9)")
    assert "Scrubber pressure drop" in unread["figure"]
    plant.run(
        "record", "gauge", "--at", "2026-05-12 09:00", "--signal", "scrubber.pressure_drop", "--value", "8"
    )
    assert "Scrubber pressure drop" not in plant.found("missing-reading")[0]["figure"]


def test_a_first_test_and_a_report_that_came_late_stay_findings(plant):
    plant.configure(base=CONFIG.replace("rules =", "subject_since = 2025-10-01\nrules ="))
    plant.replay("2025-12-31")
    plant.file_test()
    woolwatch("report", "--half", "2025H2", "--out", plant.folder / "r.pdf", "-c", plant.config)
    late = {(one["name"], one["verdict"], one["start"][:10], one["end"][:10]) for one in plant.found("late")}
    assert late == {
        ("stack-test", "Late", "2026-03-31", "2026-04-14"),
        ("report", "Overdue", "2026-01-31", "2026-07-01"),
    }


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "rules =",
            'running_above = "157 ft/min"\nrules =',
            "counts as operating was changed from 1 ft/min to 157 ft/min",
        ),
        ('voc = "20 %"', 'voc = "60 %"', "The VOC efficiency of L1 scrubber was changed from 20 % to 60 %"),
        ("value = 8,", "value = 7.5,", "The constant L1 mat width was changed from 8 ft to 7.5 ft"),
        ('loi = "5 %"', 'loi = "9 %"', "The nominal LOI of product R-19 was changed from 5 % to 9 %"),
        ("[0, 40]", "[5, 40]", "was changed from 0 to 40 inH2O to 5 to 40 inH2O"),
        ('"kansas", ', "", "K.A.R. 28-19-74, as a rule for L1, was removed"),
        ('"6 inH2O"', '"2 inH2O"', "was changed from at least 6 inH2O, on 1-minute means"),
    ],
)
def test_a_change_of_the_config_is_told_old_and_new(plant, old, new, said):
    plant.configure(LIMIT)
    before = load_plant(plant.config)
    plant.config.write_text(plant.config.read_text().replace(old, new))
    after = load_plant(plant.config)
    (sentence,) = differences_in_words(after, before, after, "L1")
    assert said in sentence


def test_every_document_tells_of_a_changed_config_from_its_first_minute(plant):
    plant.replay("2026-05-11")
    plant.configure(base=CONFIG.replace("rules =", 'running_above = "157 ft/min"\nrules ='))
    plant.replay("2026-05-12")
    for report in ("report", "deviations", "inventory"):
        assert "2026-05-12 00:00 The line speed above which L1 counts as operating" in plant.draft(report)[0]


def test_a_cap_under_a_new_name_is_the_same_cap_with_its_totals_and_causes(plant):
    plant.configure(CAP.format(300))
    plant.run("record", "total", "--month", "2026-04", "--value", "400 ton")
    plant.run("record", "deviation", "--about", "glass", "--at", "2026-04-30", "--text", "A long order")
    plant.configure(CAP.format(300).replace("caps.glass", "caps.pull"))
    assert [(one["name"], one["cause"]) for one in plant.found("cap")] == [("pull", "A long order")]


def test_a_later_day_for_the_first_test_leaves_it_late(plant):
    plant.configure(base=CONFIG.replace("rules =", "subject_since = 2025-10-01\nrules ="))
    plant.replay()
    plant.configure(base=CONFIG.replace("rules =", "subject_since = 2026-03-01\nrules ="))
    assert set(days(plant.found("late"))) == {"2026-03-31"}


def test_a_limit_that_was_loosened_before_the_same_time_was_replayed_again_is_told(plant):
    plant.configure(LIMIT)
    plant.replay()
    plant.configure(LIMIT.replace("6 inH2O", "2 inH2O"))
    plant.replay()
    assert "was changed from at least 6 inH2O" in plant.draft()[0]


def test_a_time_zone_that_was_changed_since_is_told(plant):
    plant.replay()
    plant.configure(base=CONFIG.replace("Chicago", "New_York"))
    assert "has since changed from America/Chicago to America/New_York" in plant.draft()[0]


TOLD_OR_HARMLESS = {
    Plant: (
        "site lines products caps pollutants",
        "devices alarms audit influxdb console renames text warnings",
    ),
    Site: ("timezone factor_table shifts", "name data_dir units company address permit naics simulated"),
    Line: (
        "process rules signals controls sources limits loi_valid_for running_above exceedance_block"
        " scale_by_binder subject_since stacks duties standards",
        "name label max_pull_rate",
    ),
    Product: ("code ap42_class binder_type loi bonded", "name"),
    Control: ("kind efficiency same_as upset_efficiency upset_citation", "name label"),
    Stack: ("same_as", "name label data"),
    EmissionSource: ("kind activity controls factors share stack portions", "name"),
    SiteFactor: ("level includes by_product per", "citation"),
    Portion: ("of share", "citation"),
    Signal: (
        "unit source instrument scale offset range sentinels counter",
        "id role form column label alarms",
    ),
    OperatingLimit: ("signal minimum maximum block rolling allowance rule holds", "name citation follows"),
    RecurringDuty: ("every holds", "name what citation kind about stands while_bonded"),
    Cap: ("of maximum over lines sources fill holds", "name citation warn_at"),
}


@pytest.mark.parametrize("kind", TOLD_OR_HARMLESS)
def test_each_field_of_the_config_has_a_term_or_moves_no_figure(kind):
    """A new field fails here until `config_changes` tells of it, or it is listed as harmless."""
    assert {field.name for field in fields(kind)} == set(" ".join(TOLD_OR_HARMLESS[kind]).split())
