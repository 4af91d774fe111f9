import pytest

from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    config = write_config(tmp_path_factory.mktemp("plant"))
    woolwatch("replay", write_day_shift(config.parent / "day.csv"), "-c", config)
    return lambda *arguments, code=0: woolwatch("history", *arguments, "--json", "-c", config, code=code)


def test_an_hour_is_averaged_over_operating_time_and_states_its_coverage(history):
    rows = history("L1.pull_rate", "--every", "1h", "--to", "2026-05-12 11:00").json()
    assert [(row["mean"], row["coverage"]) for row in rows] == [
        (6.84, 1),
        (6.84, 0.5),
        (6.84, 1),
        (6.84, 1),
        (4.2336, 1),
    ]
    assert (rows[0]["start"], rows[0]["unit"]) == ("2026-05-12T06:00:00-05:00", "ton/h")


def test_a_stop_has_measured_values_and_no_derived_ones(history):
    stop = ("--every", "15min", "--from", "2026-05-12 10:00", "--to", "2026-05-12 10:15")
    rows = history("L1.line_speed", "L1.scrubber.liquid_flow", "L1.voc_level", *stop).json()
    assert [row["mean"] for row in rows] == [0, 500, None]


def test_a_period_outside_the_record_is_empty(history):
    assert history("L1.pull_rate", "--from", "2026-06-01").json() == []


def test_mistakes_are_named(history):
    assert "did you mean L1.pull_rate?" in history("L1.pullrate", code=2).err
    assert "--every" in history("L1.pull_rate", "--every", "fortnight", code=2).err
