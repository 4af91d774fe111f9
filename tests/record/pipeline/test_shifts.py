"""Expected figures are worked by hand from P = 0.03 · L · W · M · (1 − LOI) and AP-42 Table 11.13-2."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from tests.support.command import record_loi, woolwatch
from tests.support.plants import CONFIG, STEADY, write_config, write_day_shift, write_history


def close(expected):
    return pytest.approx(expected, rel=1e-6)


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path)


def replay(config, start, minutes, row=lambda minute: STEADY):
    woolwatch("replay", write_history(config.parent / "history.csv", start, minutes, row), "-c", config)


def shifts(config, *options):
    return woolwatch("shifts", "--json", "-c", config, *options).json()


@pytest.fixture
def day(config):
    woolwatch("replay", write_day_shift(config.parent / "day.csv"), "-c", config)
    (shift,) = shifts(config)
    return shift


def test_a_shift_totals_its_measured_time_and_states_the_rest(day):
    assert (day["shift"], day["revision"]) == ("day", 1)
    assert (day["start"], day["end"]) == ("2026-05-12T06:00:00-05:00", "2026-05-12T14:00:00-05:00")
    assert (day["operating_hours"], day["coverage"]) == (7.5, close(7 / 7.5))
    assert day["glass_pulled"] == {"value": close(3.5 * (6.84 + 4.2336)), "unit": "ton"}
    voc = 3.5 * 0.4 * (7.2 * 8.52 + 5.04 * 17.08)
    assert day["voc"] == {"value": close(voc), "unit": "lb"}
    assert day["pm"]["value"] == close(voc + 3.5 * 0.1 * (7.2 * 36.21 + 5.04 * 55.42))
    assert day["uncovered_hours"] == dict.fromkeys(["glass_pulled", "voc", "pm", *day["totals"]], 0.5)


def test_each_product_has_its_own_baseline_parameters(day):
    batts, board = day["segments"]
    assert (batts["product"], batts["binder_type"], board["product"]) == ("R-19", "phenolic", "Duct board")
    assert set(batts["parameters"]) >= {"pull_rate", "loi", "mat_width", *STEADY} - {"product"}
    assert batts["parameters"]["scrubber.pressure_drop"] == {
        "mean": close(23 / 3), "min": 4, "max": 8, "unit": "inH2O", "coverage": 1,
    }  # fmt: skip
    assert batts["parameters"]["mat_weight"]["coverage"] == 3.5 / 4
    assert (batts["parameters"]["loi"]["mean"], batts["parameters"]["loi"]["assumed"]) == (5, True)
    assert board["parameters"]["line_speed"]["min"] == 60


def test_a_late_loi_adds_a_revision_and_keeps_the_first(config, day):
    record_loi(config, "2026-05-12 10:30", "15 %")
    first, second = shifts(config, "--revisions")
    assert first == day
    assert (second["revision"], second["by"]) == (2, "lab")
    assert second["glass_pulled"]["value"] == close(3.5 * (6.84 + 5.04 * 0.85))
    assert shifts(config) == [second]


@pytest.mark.parametrize(("start", "hours"), [("2026-03-07 22:00-06:00", 7), ("2026-10-31 22:00-05:00", 9)])
def test_the_night_of_a_clock_change_has_its_true_length(config, start, hours):
    replay(config, start, 10 * 60)
    (night,) = shifts(config)
    assert (night["shift"], night["operating_hours"], night["coverage"]) == ("night", hours, 1)
    assert night["glass_pulled"]["value"] == close(6.84 * hours)


def test_readings_are_never_more_than_four_hours_apart_in_a_long_shift(config):
    config.write_text(CONFIG.replace("[site]", '[site]\nshifts = { day = "06:00", night = "18:00" }'))
    replay(
        config, "2026-05-12 06:00", 720, lambda m: STEADY | {"esp.water_flow": None if 120 <= m < 230 else m}
    )
    (shift,) = shifts(config)
    readings = [reading for reading in shift["readings"] if reading["signal"] == "L1.esp.water_flow"]
    assert [reading["value"] for reading in readings] == [0, 230, 240, 360, 480, 600]
    times = [datetime.fromisoformat(reading["time"]) for reading in readings]
    assert max(later - earlier for earlier, later in pairwise(times)) <= timedelta(hours=4)


def test_an_unreadable_stretch_does_not_end_a_segment_but_another_product_does(config):
    def row(minute):
        return (
            dict.fromkeys(STEADY)
            if 60 <= minute < 120
            else STEADY | {"product": 40 if 200 <= minute < 300 else 19}
        )

    replay(config, "2026-05-12 06:00", 480, row)
    (shift,) = shifts(config)
    assert [segment["product"] for segment in shift["segments"]] == ["R-19", "Duct board", "R-19"]
    assert shift["segments"][0]["coverage"] == close(140 / 200)


def test_a_shift_with_nothing_measured_has_no_total_and_a_stopped_one_has_zero(config):
    replay(
        config,
        "2026-05-12 06:00",
        960,
        lambda m: STEADY | ({"mat_weight": None} if m < 480 else {"line_speed": 0}),
    )
    unmeasured, stopped = shifts(config)
    assert (unmeasured["glass_pulled"]["value"], unmeasured["coverage"]) == (None, 0)
    assert (stopped["glass_pulled"]["value"], stopped["operating_hours"], stopped["segments"]) == (0, 0, [])


def test_a_changed_config_does_not_rewrite_the_past(config):
    replay(config, "2026-05-12 06:00", 480)
    config.write_text(CONFIG.replace("value = 8", "value = 4"))
    replay(config, "2026-05-13 06:00", 480)
    record_loi(config, "2026-05-12 06:00", "6 %")
    days = [shift["glass_pulled"]["value"] for shift in shifts(config) if shift["shift"] == "day"]
    assert days == [close(8 * 7.2 * 0.94), close(8 * 3.6 * 0.95)]


def test_a_changed_schedule_leaves_no_overlap_and_no_hole(config):
    replay(config, "2026-05-12 06:00", 480)
    config.write_text(CONFIG.replace("[site]", '[site]\nshifts = { day = "07:00", night = "19:00" }'))
    replay(config, "2026-05-12 14:00", 17 * 60)
    log = shifts(config)
    assert [shift["start"] for shift in log[1:]] == [shift["end"] for shift in log[:-1]]
    assert sum(shift["operating_hours"] for shift in log) == 25


def test_the_table_names_an_unknown_line(config, day):
    assert "38.758 ton" in woolwatch("shifts", "--parameters", "-c", config).out
    assert "did you mean L1?" in woolwatch("shifts", "--line", "l1", "-c", config, code=2).err
