"""What an inspector looks for in the bundle."""

import csv
import re
import zipfile

import numpy as np
import pytest

from monitor.compliance.scope import Scope
from monitor.documents.export.minute_pass import Trend
from monitor.plant.names import SignalId
from monitor.plant.times import DAY, HOUR, Period
from monitor.record.figures import read_series
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.documents import messy_plant, mineral_wool_plant
from tests.support.pdf import pdf_text, poppler_text
from tests.support.permits import stack, three_runs
from tests.support.plants import CONFIG, STEADY, write_history
from tests.support.record import during
from tests.support.stack_tests import write_stack_test


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    config = messy_plant(tmp_path_factory.mktemp("plant"))
    woolwatch(
        "export", "--out", config.with_name("out"), "--from", "2026-05-12", "--to", "2026-05-13", "-c", config
    )
    return config.with_name("out")


def rows(path, **where):
    found = csv.DictReader(path.read_text().splitlines())
    return [row for row in found if all(row[name] == value for name, value in where.items())]


def test_a_band_can_be_followed_back_to_each_runs_readings(bundle):
    drop = "scrubber.pressure_drop"
    assert [row["value"] for row in rows(bundle / "test-runs.csv", run="2", item=drop)] == [
        "7.5",
        "8",
        "8.5",
        "8",
        "8",
    ]
    (tested,) = rows(bundle / "test-baselines.csv", parameter=drop)
    assert [tested[name] for name in ("lowest", "highest", "low_limit", "high_limit")] == [
        "7.5",
        "8.5",
        "5.25",
        "11.05",
    ]
    text = pdf_text(bundle / "summary.pdf")
    for words in ("Simulated Testing", "sample volume dscf 95 95 95", "Binder rate lb/h 1600", "E = R / P"):
        assert words in text


def test_the_baseline_page_holds_the_period_against_the_test(bundle):
    (speed,) = rows(bundle / "baseline-parameters.csv", parameter="line_speed")
    assert (speed["paragraph"], speed["tested_mean"], speed["mean"]) == ("(e)(5)", "62.5", "100")
    text = pdf_text(bundle / "summary.pdf").partition("baseline parameters, K.A.R. 28-19-74(e)")[2]
    assert all(f"(e)({number})" in text for number in range(1, 11))
    assert "Duct board R-19, 48.0 h" in text


def test_tons_by_month_year_and_twelve_months_agree(bundle):
    tons = [
        float(rows(bundle / f"{name}-totals.csv", line="all", pollutant="formaldehyde")[0]["tons [ton]"])
        for name in ("monthly", "yearly", "12-month")
    ]
    assert tons == pytest.approx([48 * 7.2 * 1.5 / 2000] * 3)


def test_missed_duties_are_listed(bundle):
    missed = [(row["what"], row["start"][:10]) for row in rows(bundle / "missing.csv")]
    assert {("esp.solids", "2026-05-12"), ("esp.solids", "2026-05-13"), ("opacity", "2026-05-13")} <= set(
        missed
    )
    assert ("opacity", "2026-05-12") not in missed


def test_every_sheet_fits_the_page_and_repeats_its_header(bundle):
    with zipfile.ZipFile(bundle / "records.xlsx") as book:
        sheets = [
            book.read(name).decode() for name in book.namelist() if re.search(r"worksheets/sheet\d+", name)
        ]
        titled = book.read("xl/workbook.xml").decode().count("Print_Titles")
    assert all(
        'fitToPage="1"' in sheet and 'fitToHeight="0"' in sheet and "&amp;P" in sheet for sheet in sheets
    )
    assert titled == len(sheets) - 1  # the working has a header for each test


def test_a_chart_of_two_years_shows_one_minutes_dip_and_one_minutes_gap(record):
    for first in range(0, 4000, 1000):
        record.run(first, first + 1000, during(100, 101, drop=1), during(3500, 3501, drop=None))
    signal, period = SignalId("L1.scrubber.pressure_drop"), Period(at("2025-01-01"), at("2027-01-01"))
    series = read_series(record.store, signal, record.store.minutes.extent("L1"))
    trend = Trend(period, series.unit)
    trend.take(series.averaged(np.arange(series.start[0], series.end[-1] + HOUR, HOUR)))
    dip, gap = (Period.at(series.start[minute]) for minute in (100, 3500))
    chart = trend.chart(Scope(record, period, ["L1"]), signal, [], [dip])
    assert np.nanmin(chart.values) == 1
    assert [bool(mark.within(dip)) and mark.seconds < 2 * DAY for mark in chart.alarms] == [True]
    assert any(mark.within(gap) and mark.seconds < 2 * DAY for mark in chart.gaps)


def test_a_mineral_wool_plant_shows_its_own_pollutants(tmp_path):
    config = mineral_wool_plant(tmp_path)
    woolwatch("export", "--out", tmp_path / "out", "--to", "2026-02-02", "-c", config)
    woolwatch("verify", tmp_path / "out")
    text = pdf_text(tmp_path / "out/summary.pdf")
    assert all(words in text for words in ("SO2", "COS 3.45 lb/ton", "Main stack: COS ppm 150"))


@pytest.mark.system
def test_under_two_rules_the_baseline_is_the_kansas_tests_and_each_limit_has_its_chart(tmp_path):
    limit = '[lines.L1.limits.f]\nsignal = "phenol_rate"\nmaximum = "4 lb/h"\ncitation = "Condition 4"\n'
    labelled = CONFIG.replace('"nsps-ppp"]', '"nsps-ppp", "mact-nnn"]\nlabel = "Fiberizerline"')
    (config := tmp_path / "plant.toml").write_text(labelled + limit)
    organics = three_runs("2026-05-01", pull_rate="5 ton/h", stacks=stack(formaldehyde="12 ppm"))
    for runs in (None, organics):
        woolwatch(
            "stack-test", "add", write_stack_test(tmp_path / "t.toml", runs), "--by", "lab", "-c", config
        )
    woolwatch(
        "replay", write_history(tmp_path / "h.csv", "2026-05-12 00:00", 60, lambda _: STEADY), "-c", config
    )
    woolwatch("export", "--out", tmp_path / "out", "--from", "2026-05-12", "--to", "2026-05-12", "-c", config)
    text = poppler_text(tmp_path / "out/summary.pdf", "-layout")
    assert "against the stack test of 2026-04-14" in text
    assert "Phenol rate, lb/h" in text
    assert "Fiberizerline 2026-04-14" in text
