"""The demo's mineral wool line, through the commands."""

import pytest
from pytest import approx

from monitor.plant.times import DAY
from monitor.simulator import mineral_wool
from monitor.simulator.files import Ports, config_text
from monitor.simulator.history import write_history
from monitor.simulator.model import Model
from tests.support.clock import at
from tests.support.command import woolwatch
from tests.support.spreadsheets import recalculated


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("mineral-wool") / "plant.toml"
    path.write_text(config_text(Ports()) + mineral_wool.config_text())
    write_history(path, Model(origin=at("2026-06-28")), at("2026-06-28") + 3 * DAY)
    return path


@pytest.mark.slow
def test_its_standing_has_an_answered_bag_leak_a_cap_and_no_missed_duty(config):
    asked = ("standing", "--half", "2026H1", "--line", "MW", "-c", config)
    shown = woolwatch(*asked)
    assert "within its allowance" in shown.out and "lacks all or part of 2026-06" in shown.out
    assert "warning" not in shown.err
    found = woolwatch(*asked, "--json").json()
    assert [one["percent"] for one in found["limits"]] == [approx(100 * 25 / 60 / 72), 0, 0, 0]
    assert {duty["missed"] for duty in found["duties"]} == {0}
    assert found["caps"][0]["total"] == {
        "value": approx(254 + 9.268 * 7 * 72 / 2000, abs=0.01),
        "unit": "ton",
    }
    assert "SO2" in woolwatch("shifts", "--line", "MW", "-c", config).out
    alarms = woolwatch("alarms", "list", "--json", "-c", config).json()
    # The cupola's PM is estimated over its limit before its test, and while the bag leaks.
    kinds = [alarm["kind"] for alarm in alarms if alarm["line"] == "MW"]
    assert kinds == ["over-limit", "exceedance", "over-limit"]


@pytest.mark.system
def test_libreoffice_recalculates_its_stack_test(config, tmp_path):
    woolwatch(
        "export",
        "--out",
        tmp_path / "bundle",
        "--from",
        "2026-06-28",
        "--to",
        "2026-06-30",
        "--line",
        "MW",
        "-c",
        config,
    )
    ours, theirs = recalculated(tmp_path / "bundle" / "records.xlsx", tmp_path, " result")
    assert [row[1] for row in ours] == approx([0.0857143, 3.44885, 0.122605], rel=0.002)
    assert [row[1] for row in theirs] == approx([row[1] for row in ours])
