"""Amendments as an engineer makes them, and as the documents and the daemon then have them."""

import csv
import shutil

import pytest
from python_calamine import CalamineWorkbook

from monitor.changes import amending
from monitor.record.pipeline.pending import pending_amendments
from monitor.store.store import Store
from tests.support.command import woolwatch
from tests.support.plants import CONFIG, write_config, write_day_shift
from tests.support.process import eventually, started
from tests.support.stack_tests import write_stack_test

DROP = "L1.scrubber.pressure_drop"
SIGNED = ("--by", "engineer", "--reason", "=Impulse line plugged")
INVALID = ("record", "invalid", "--signal", DROP, "--cause", "monitor-malfunction")
LOW = ("--at", "2026-05-12 08:00", "--until", "2026-05-12 08:20")
"""The day shift's one exceedance."""


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    config = ("-c", write_config(folder))
    woolwatch("stack-test", "add", write_stack_test(folder / "test.toml"), "--by", "engineer", *config)
    woolwatch("replay", write_day_shift(folder / "day.csv"), *config)
    return folder


@pytest.fixture
def run(replayed, tmp_path):
    shutil.copytree(replayed, tmp_path, dirs_exist_ok=True)
    return lambda *arguments, code=0: woolwatch(*arguments, "-c", tmp_path / "plant.toml", code=code)


@pytest.fixture
def cut_off(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(amending, "rebuild", interrupt)
        run(*INVALID, *LOW, *SIGNED, code=130)


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_it_says_what_it_changes_beforehand_and_afterwards(run):
    [tried] = run(*INVALID, *LOW, "--dry-run", "--json").json()
    assert (tried["entry"], len(run("exceedances", "--json").json())) == (None, 1)
    assert [tried["effect"][when]["exceedances"]["value"] for when in ("before", "after")] == [20, 0]
    assert ["Exceedances", "20", "0", "min"] in map(str.split, run(*INVALID, *LOW, *SIGNED).out.splitlines())
    [listed] = run("record", "list", "--kind", "invalid", "--json").json()
    assert (listed["signal"], listed["by"], listed["effect"]) == (DROP, "engineer", tried["effect"])
    assert "would withdraw" in run("record", "withdraw", listed["entry"], *SIGNED, "--dry-run").out
    assert run("exceedances", "--json").json() == []


@pytest.mark.parametrize("given", [SIGNED[:2], SIGNED[2:]])
def test_it_needs_a_name_and_a_reason(run, given):
    assert run(*INVALID, *LOW, *given, code=2).err.startswith(("by:", "reason:"))


def test_restate_takes_whole_days_and_todays_config(run, tmp_path):
    (tmp_path / "plant.toml").write_text(CONFIG.replace("value = 8,", "value = 10,"))
    [done] = run("restate", "--from", "2026-05-12", "--to", "2026-05-12", *SIGNED, "--json").json()
    before, after = (done["effect"][when]["glass_pulled"]["value"] for when in ("before", "after"))
    assert after == pytest.approx(1.25 * before)
    assert run("shifts", "--json").json()[0]["glass_pulled"]["value"] == pytest.approx(38.7576 * 1.25)


def test_the_export_lists_it_and_can_be_recomputed_and_the_seals_hold(run, tmp_path):
    run("seal")
    run("record", "rescale", "--signal", "line_speed", "--factor", 0.5, *LOW, *SIGNED)
    run("export", "--out", bundle := tmp_path / "bundle", "--to", "2026-05-12", "--scans")
    woolwatch("verify", bundle)
    run("verify")
    [listed] = rows(bundle / "amendments.csv")
    assert (listed["by"], listed["reason"], listed["factor"]) == ("engineer", "'=Impulse line plugged", "0.5")
    assert float(listed["glass_pulled_after [ton]"]) == pytest.approx(6.84 / 6)

    minutes = rows(next(bundle.glob("minutes/*.csv")))
    pulled = [float(row["pull_rate [ton/h]"] or 0) * float(row["seconds"]) / 3600 for row in minutes[:480]]
    assert sum(pulled) == pytest.approx(float(rows(bundle / "shifts.csv")[0]["glass_pulled [ton]"]))
    amended = [row for row in minutes if row["amendment"] == listed["entry"]]
    scans = {row["time"]: row for path in bundle.glob("scans/*.csv") for row in rows(path)}
    speed = "line_speed [ft/min]"
    assert [float(row[speed]) / float(scans[row["start"]][speed]) for row in amended] == [0.5] * 20


def test_amending_a_reported_half_year_makes_the_report_due_again(run, tmp_path):
    def owed():
        return [d["subject"] for d in run("due", "--json").json() if d["kind"] == "report"]

    run("report", "--half", "2026H1", "--out", tmp_path / "report.pdf", "--by", "engineer")
    assert "2026H1" not in owed()
    run("record", "rescale", "--signal", "line_speed", "--factor", 0.5, *LOW, *SIGNED)
    assert "2026H1" in owed()
    run("report", "--half", "2026H1", "--out", tmp_path / "report.pdf", "--by", "engineer")
    assert "2026H1" not in owed()
    book = CalamineWorkbook.from_path(tmp_path / "report.xlsx")
    assert {"engineer", "=Impulse line plugged"} <= {*book.get_sheet_by_name("Amendments").to_python()[1]}


def test_the_next_command_finishes_one_that_was_cut_off(run, cut_off):
    listed = run("exceedances", "--json")
    assert (listed.json(), "Exceedances: 20 to 0 min" in listed.err) == ([], True)


@pytest.mark.slow
def test_the_daemon_finishes_one_that_was_cut_off_when_it_starts(run, cut_off, tmp_path):
    with started(tmp_path / "log", "run", "-c", tmp_path / "plant.toml"), Store(tmp_path / "data") as store:
        eventually(lambda: not pending_amendments(store))
    assert run("exceedances", "--json").err == ""
