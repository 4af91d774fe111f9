import pytest

from tests.support.command import woolwatch
from tests.support.documents import messy_plant, written
from tests.support.permits import CUPOLA, SITE


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    config = messy_plant(tmp_path_factory.mktemp("plant"))
    for about, text in (("opacity", "The reader was ill"), ("daily_voc", "A long order")):
        said = ("--about", about, "--at", "2026-05-13", "--text", text, "--action", "Planned anew")
        woolwatch("record", "deviation", *said, "--by", "engineer", "-c", config)
    return config


def test_every_kind_of_deviation_has_its_citation_cause_and_action(config):
    text, sheets = written(config, "deviations", "--from", "2026-05-12", "--to", "2026-05-31")
    assert "Failed stack tests 1 Caps exceeded 2 Operating limits beyond their allowance None" in text
    assert "Reset the breaker. 40 CFR 60.684(d)" in text
    rows = [(row[8], str(row[3])[:10], *row[5:8]) for row in sheets["Tests, caps and duties"][1:]]
    assert ("Condition 9", "2026-05-13", "", "The reader was ill", "Planned anew") in rows
    # 24 h at 6.84 ton/h and 3 lb/ton.
    assert ("Condition 7", "2026-05-13", "492\u00a0lb", "A long order", "Planned anew") in rows
    assert [row[1] for row in rows if row[0] == "40 CFR 60.684(b)"] == ["2026-05-12", "2026-05-13"]
    assert "Conditions" not in sheets


def test_a_year_gives_each_conditions_status_and_never_guesses(config):
    _, sheets = written(config, "deviations", "--year", "2026", "--draft")
    status = {row[1].partition(":")[0]: row[4] for row in sheets["Conditions"][1:] if row[0] == "L1"}
    assert (status["VOC"], status["PM"], status["ESP water flow"]) == (
        "Not determined: no test is on file before 2026-04-14",
        "Intermittent",
        "Intermittent",
    )
    assert status["Scrubber liquid flow"] == "Not determined: the record covers only part of the period"


@pytest.mark.parametrize("period", [(), ("--from", "2026-05-12"), ("--half", "2026H1", "--year", "2026")])
def test_it_needs_one_whole_period(config, period):
    assert (
        "period" in woolwatch("deviations", *period, "--out", config.with_name("x"), "-c", config, code=2).err
    )


def test_a_cause_must_be_of_a_known_duty_or_cap(config):
    said = ("--about", "opacty", "--at", "2026-05-13", "--text", "Ill", "--by", "engineer")
    assert "did you mean opacity?" in woolwatch("record", "deviation", *said, "-c", config, code=2).err


def test_a_daily_cap_is_not_continuous_on_the_years_last_day_alone(tmp_path):
    cap = '[caps.so2]\nof = "so2"\nmaximum = "1 ton"\nover = "day"\ncitation = "Condition 2"\n'
    (config := tmp_path / "plant.toml").write_text(SITE + CUPOLA + cap)
    rows = "".join(f"2025-12-31 {hour:02}:00,5,1500\n" for hour in range(24))
    (tmp_path / "day.csv").write_text("time,MW.feed_rate,MW.afterburner.temperature\n" + rows)
    woolwatch("replay", tmp_path / "day.csv", "-c", config)
    (row,) = written(config, "deviations", "--year", "2025")[1]["Conditions"][1:]
    assert (row[1], row[4]) == (
        "SO2: at most 1 ton in any calendar day",
        "Not determined: its totals are incomplete",
    )
