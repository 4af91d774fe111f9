import pytest

from tests.support.command import woolwatch
from tests.support.documents import written
from tests.support.plants import CONFIG, STEADY, write_config, write_day_shift, write_history
from tests.support.stack_tests import PARAMETERS, runs, write_stack_test


def report(config, half="2026H1"):
    return written(config, "report", "--half", half)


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
    ("unread", "verdict"),
    [(29, "The summary suffices."), (30, "The full report is required, and is included.")],
)
def test_overlapping_downtime_counts_once_against_five_percent(tmp_path, unread, verdict):
    text, book = report(replayed(tmp_path, unread))
    assert book["Summary"][1][:5] == [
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


def test_an_earlier_report_is_kept_and_not_overwritten(tmp_path):
    config = replayed(tmp_path, 0)
    (tmp_path / "report.xlsx").write_text("a person's own")
    report(config)
    signed = (tmp_path / "report.pdf").read_bytes()
    report(config)
    assert (tmp_path / "report.earlier-1.xlsx").read_text() == "a person's own"
    assert (tmp_path / "report.earlier-1.pdf").read_bytes() == signed


def test_monitors_are_named_with_their_make_and_each_calibration_with_its_result(tmp_path):
    config = replayed(tmp_path, 0)
    assert "No monitor was recorded as calibrated, repaired or adjusted" in report(config)[0]
    config.write_text(CONFIG.replace("range = [0, 40]", 'range = [0, 40], instrument = "Simulated DP-1"'))
    done = ("--signal", "scrubber", "--at", "2026-05-12 09:00", "--result", "New transmitter", "--by", "lab")
    woolwatch("record", "calibration", *done, "--outcome", "pass", "-c", config)
    text = report(config)[0]
    assert all(words in text for words in ("Simulated DP-1", "New transmitter", "11.0 lb/ton"))


def test_a_line_that_has_left_the_config_is_still_reported(tmp_path):
    config = replayed(tmp_path, 30)
    config.write_text(CONFIG.replace("lines.L1", "lines.L2"))
    rows = report(config)[1]["Summary"][1:]
    assert {row[0]: row[1] for row in rows} == {"L1": 10, "L2": 0}


def test_no_band_is_shown_for_a_time_that_was_not_held_against_it(tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text(CONFIG.replace('"kansas", "nsps-ppp"', '"kansas"'))
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), "-c", config)
    config.write_text(CONFIG)
    woolwatch("stack-test", "add", write_stack_test(tmp_path / "test.toml"), "--by", "lab", "-c", config)
    assert "No monitor of L1 had a limit from 2026-05-12 06:00" in report(config)[0]
    for command in (["exceedances"], ["export", "--out", tmp_path / "out"]):
        assert "without the rule nsps-ppp" in woolwatch(*command, "-c", config).err


def test_a_monitor_that_the_stack_test_left_out_is_named_on_the_first_page(tmp_path):
    config = replayed(tmp_path, 0)
    read = {name: values for name, values in PARAMETERS.items() if name != "scrubber.liquid_flow"}
    test = write_stack_test(tmp_path / "test.toml", runs(parameters=read))
    woolwatch("stack-test", "add", test, "--by", "lab", "-c", config)
    assert "L1 scrubber liquid flow had no limit" in report(config)[0].partition("Verdicts")[0]


def test_a_period_across_the_half_years_end_says_how_much_of_it_counts(tmp_path):
    def row(minute):
        return STEADY | ({"esp.water_flow": None} if 30 <= minute < 80 else {})

    config = write_config(tmp_path)
    woolwatch("replay", write_history(tmp_path / "day.csv", "2026-06-30 23:00", 120, row), "-c", config)
    assert "Shown whole: 30 min lie in this period" in report(config)[0]


def test_not_knowing_whether_the_line_ran_is_operating_time_and_no_monitor_downtime(tmp_path):
    def row(minute):
        return STEADY | ({"line_speed": None} if minute < 60 else {})

    config = write_config(tmp_path)
    woolwatch("replay", write_history(tmp_path / "day.csv", "2026-05-12 06:00", 599, row), "-c", config)
    assert report(config)[1]["Summary"][1][1:4] == [10, 0, 0]
