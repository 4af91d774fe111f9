"""`stack-test`, `record`, `exceedances`, `downtime` and `due`, as a person would use them."""

import shlex

import pytest

from tests.support.command import woolwatch
from tests.support.plants import write_config, write_day_shift
from tests.support.stack_tests import runs, write_stack_test


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WOOLWATCH_CONFIG", str(write_config(tmp_path)))
    write_day_shift(tmp_path / "shift.csv")
    write_stack_test(tmp_path / "test.toml")
    return lambda command, code=0: woolwatch(*shlex.split(command), code=code)


def test_check_shows_the_result_and_writes_nothing(run, tmp_path):
    result = run("stack-test check test.toml --json").json()
    assert (result["valid"], result["problems"], result["voc_level"]) == (
        True,
        [],
        {"value": 3, "unit": "lb/ton"},
    )
    assert [one["pull_rate"] for one in result["runs"]] == [{"value": 5.04, "unit": "ton/h"}] * 3
    assert "PM 7 lb/ton, limit 11 lb/ton: complies" in run("stack-test check test.toml").out
    assert not (tmp_path / "data").exists()


def test_an_invalid_test_and_one_over_a_limit_exit_1(run, tmp_path):
    write_stack_test(tmp_path / "short.toml", runs(minutes=110))
    write_stack_test(tmp_path / "over.toml", runs(voc=6))
    assert "28-19-74(d)(5)(B)(i)" in run("stack-test check short.toml --json", 1).json()["problems"][0]
    assert "Not filed" in run("stack-test add short.toml --by engineer", 1).err
    assert "OVER THE LIMIT" in run("stack-test check over.toml", 1).out
    assert "OVER A LIMIT" in run("stack-test add over.toml --by engineer").err
    assert "kansas: OVER THE LIMIT" in run("stack-test list").out


@pytest.mark.parametrize("step", [1, -1])
def test_a_test_sets_the_band_and_the_factor_whenever_it_is_filed(run, step):
    for command in ["stack-test add test.toml --by engineer", "replay shift.csv"][::step]:
        run(command)
    [period] = run("exceedances --json").json()
    assert [period[key] for key in ("signal", "rule", "start", "end", "cause")] == [
        "L1.scrubber.pressure_drop",
        "nsps-ppp",
        "2026-05-12T08:00:00-05:00",
        "2026-05-12T08:20:00-05:00",
        "unknown",
    ]
    [shift] = run("shifts --json").json()
    # For those 20 minutes: AP-42's 8.52 lb for each ton of R-19, with the ESP's credit alone.
    assert shift["voc"]["value"] == pytest.approx(3 * (38.7576 - 6.84 / 3) + 8.52 * 0.5 * 7.2 / 3)
    assert shift["revision"] == (1 if step == 1 else 2)


def test_a_late_loi_and_its_correction_revise_the_shift(run):
    run("replay shift.csv")
    [entry] = run("record loi --line L1 --at '2026-05-12 10:30' --value '15 %' --by lab --json").json()
    [shift] = run("shifts --json").json()
    assert (shift["revision"], shift["by"], shift["glass_pulled"]["value"]) == (
        2,
        "lab",
        pytest.approx(38.934),
    )
    assert "--force" in run(f"record correct {entry['entry']} --value 90 --by lab --reason typo", 2).err
    run(f"record correct {entry['entry']} --value 16 --by lab --reason typo")
    assert run("shifts --json").json()[0]["glass_pulled"]["value"] == pytest.approx(38.7576)
    assert [one["value"] for one in run("record list --kind loi --revisions --json").json()] == [
        "15 %",
        "16 %",
    ]


def test_a_cause_clears_its_duty(run):
    run("stack-test add test.toml --by engineer")
    run("replay shift.csv")
    [period] = run("exceedances --json").json()
    run(f"record cause --entry {period['entry']} --cause process --text Upset --action [b]Slowed --by lab")
    table = run("exceedances").out
    assert "process: Upset" in table and "[b]Slowed" in table
    assert "cause" not in [duty["kind"] for duty in run("due --json").json()]
    assert "OVERDUE" in run("due").out


def test_withdrawing_an_import_takes_its_exceedance_along(run):
    run("stack-test add test.toml --by engineer")
    run("replay shift.csv")
    [entry] = run("record list --kind import --json").json()
    run(f"record withdraw {entry['entry']} --by engineer --reason 'wrong line'")
    assert run("exceedances --json").json() == []


def test_every_kind_can_be_entered_before_any_history(run):
    for entry in (
        "solids --value 1.1",
        "gauge --signal scrubber.liquid_flow --value '490 gpm'",
        "calibration --signal esp.water_flow --result good",
        "product --product R-19",
        "binder --type acrylic",
        "cause --cause calibration",
        "note --text 'a\x1b[2Jb'",
    ):
        assert run(f"record {entry} --at '2026-05-12 07:00' --by operator").out.startswith("Entry ")
    assert len(run("record list --json").json()) == 7
    assert "\x1b" not in run("record list").out
    assert run("downtime").out == "None.\n"
