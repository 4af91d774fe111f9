"""A command that is cut off between its entry and the revisions that follow from it."""

import pytest

from monitor.config.loader import load_plant
from monitor.plant.clock import Clock
from monitor.plant.times import HOUR
from tests.support.chores import housekeep
from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift, write_history
from tests.support.stack_tests import write_stack_test


@pytest.fixture
def config(tmp_path):
    return ("-c", write_config(tmp_path))


@pytest.fixture
def cut_off(monkeypatch, config):
    def interrupt(*_):
        raise KeyboardInterrupt

    def run(*arguments, at="revision.reconcile_shifts"):
        with monkeypatch.context() as patch:
            patch.setattr(f"monitor.record.pipeline.{at}", interrupt)
            assert "give the same command again" in woolwatch(*arguments, *config, code=130).err

    return run


def test_no_report_is_written_over_an_unfinished_import_and_an_export_says_so(tmp_path, config, cut_off):
    woolwatch("stack-test", "add", write_stack_test(tmp_path / "test.toml"), "--by", "engineer", *config)
    cut_off("replay", write_day_shift(tmp_path / "day.csv"))
    assert "day.csv (entry" in woolwatch("exceedances", *config).err
    report = ("report", "--half", "2026H1", "--out", tmp_path / "report.pdf", *config)
    assert "has not finished" in woolwatch(*report, code=2).err
    assert "has not finished" in woolwatch("export", "--out", tmp_path / "out", *config).err
    assert "L1.scrubber.pressure_drop" in (tmp_path / "out" / "exceedances.csv").read_text()
    woolwatch("replay", tmp_path / "day.csv", *config)
    assert "has not finished" not in woolwatch(*report).err
    assert woolwatch("exceedances", *config).err == ""


@pytest.mark.parametrize("finisher", ["repeat", "export", "report", "daemon"])
def test_a_half_filed_stack_test_is_warned_of_until_something_finishes_it(
    tmp_path, config, cut_off, finisher
):
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), *config)
    filing = ("stack-test", "add", write_stack_test(tmp_path / "test.toml"), "--by", "engineer")
    cut_off(*filing)
    stale = woolwatch("exceedances", "--json", *config)
    assert (stale.json(), "not yet revised for: stack test" in stale.err) == ([], True)
    if finisher == "daemon":
        housekeep(load_plant(config[1]), lambda: Clock().now() + HOUR)
    else:
        commands = {
            "repeat": filing,
            "export": ("export", "--out", tmp_path / "out"),
            "report": ("report", "--half", "2026H1", "--out", tmp_path / "report.pdf"),
        }
        woolwatch(*commands[finisher], *config)
    finished = woolwatch("exceedances", "--json", *config)
    assert ([one["minutes"] for one in finished.json()], finished.err) == ([20], "")


def test_a_half_imported_lab_sheet_is_finished_by_importing_it_again(tmp_path, config, cut_off):
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), *config)
    (tmp_path / "lab.csv").write_text("Time,LOI\n2026-05-12 10:30,15\n")
    cut_off("record", "import", tmp_path / "lab.csv", "--by", "lab")
    woolwatch("record", "import", tmp_path / "lab.csv", "--by", "lab", *config)
    shifts = woolwatch("shifts", "--json", *config)
    assert (shifts.json()[0]["glass_pulled"]["value"], shifts.err) == (pytest.approx(38.934), "")


@pytest.mark.parametrize("step", ["revision.reconcile_shifts", "pending.trim", "revision.reconcile_periods"])
def test_a_half_done_withdrawal_leaves_no_downtime_once_it_is_finished(tmp_path, config, cut_off, step):
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), *config)
    wrong = woolwatch(
        "replay", write_history(tmp_path / "wrong.csv", "2026-05-02 06:00", 60), "--json", *config
    )
    assert woolwatch("downtime", "--json", *config).json()
    cut_off("replay", "--withdraw", wrong.json()[0]["import"], "--by", "engineer", "--reason", "day", at=step)
    woolwatch("export", "--out", tmp_path / "out", "--to", "2026-05-12", *config)
    finished = woolwatch("downtime", "--json", *config)
    assert (finished.json(), finished.err) == ([], "")


def test_repeating_a_correction_also_revises_the_time_that_it_moved_from(tmp_path, config, cut_off):
    woolwatch("replay", write_day_shift(tmp_path / "day.csv"), *config)
    loi = ("--at", "2026-05-12 10:30", "--value", "15 %", "--by", "lab", "--json")
    [entry] = woolwatch("record", "loi", *loi, *config).json()
    moving = (
        "record",
        "correct",
        entry["entry"],
        "--at",
        "2026-05-20 10:30",
        "--by",
        "lab",
        "--reason",
        "day",
    )
    cut_off(*moving)
    woolwatch(*moving, *config)
    shifts = woolwatch("shifts", "--json", *config)
    assert (shifts.json()[0]["glass_pulled"]["value"], shifts.err) == (pytest.approx(38.7576), "")
