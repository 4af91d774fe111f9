import subprocess

import pytest
from python_calamine import CalamineWorkbook

from tests.support.command import woolwatch
from tests.support.needs import program
from tests.support.plants import STEADY, write_config, write_history


def report(config, half="2026H1"):
    """The PDF's words, and the workbook."""
    woolwatch("report", "--half", half, "--out", config.with_name("report.pdf"), "-c", config)
    text = subprocess.check_output(
        [program("pdftotext", "poppler-utils"), config.with_name("report.pdf"), "-"], text=True
    )
    return " ".join(text.split()), CalamineWorkbook.from_path(config.with_name("report.xlsx"))


def replayed(folder, unread_minutes):
    """Ten operating hours, in some of which two gauges gave nothing."""

    def row(minute):
        return STEADY | (
            dict.fromkeys(("esp.water_flow", "scrubber.liquid_flow")) if minute < unread_minutes else {}
        )

    config = write_config(folder)
    woolwatch("replay", write_history(folder / "day.csv", "2026-05-12 06:00", 599, row), "-c", config)
    return config


@pytest.mark.parametrize(
    ("unread", "verdict"), [(29, "The summary suffices."), (30, "The full report must go with the summary.")]
)
def test_overlapping_downtime_counts_once_against_five_percent(tmp_path, unread, verdict):
    text, book = report(replayed(tmp_path, unread))
    assert book.get_sheet_by_name("Summary").to_python()[1] == [
        "L1",
        10,
        0,
        pytest.approx(unread / 6, abs=1e-4),
        verdict,
    ]
    assert all(
        words in text for words in ("No exceedance was recorded", "I certify", "The record covers only")
    )


def test_a_change_to_a_reported_half_year_is_an_amendment_and_a_reprint_is_not(tmp_path):
    config = replayed(tmp_path, 30)
    assert ["AMENDMENT" in report(config)[0] for _ in range(2)] == [False, False]
    entry = woolwatch("downtime", "--json", "-c", config).json()[0]["entry"]
    woolwatch("record", "cause", "--entry", entry, "--cause", "calibration", "--by", "lab", "-c", config)
    assert "AMENDMENT" in report(config)[0]


def test_a_half_year_is_named_rightly_or_refused(tmp_path):
    config = write_config(tmp_path)
    assert (
        "2026H1" in woolwatch("report", "--half", "spring", "--out", tmp_path / "x", "-c", config, code=2).err
    )
    assert "There is no record" in report(config)[0]
