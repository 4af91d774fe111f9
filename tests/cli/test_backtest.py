from datetime import datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support.command import woolwatch
from tests.support.drifting import A_DAY, swinging

START = datetime.fromisoformat("2026-05-12")
UNTIL = ("--baseline-until", "2026-05-12 05:00")


@pytest.fixture
def history(tmp_path):
    """A flow that falls by a tenth at 08:00, beside a steady level and a column of words."""
    noise = np.random.default_rng(1).normal(0, 0.5, (600, 2))
    rows = [
        f"{START + timedelta(minutes=m)},{(100 if m < 480 else 90) + a:.2f},{50 + b:.2f},ok"
        for m, (a, b) in enumerate(noise)
    ]
    (tmp_path / "history.csv").write_text("\n".join(["time,<flow>,level,remark", *rows]))
    return tmp_path / "history.csv"


def test_a_file_needs_no_config(history):
    (alarm,) = woolwatch("backtest", history, *UNTIL, "--json").json()["alarms"]
    assert (alarm["signal"], alarm["cleared"]) == ("<flow>", None)
    assert "2026-05-12T08:00" < alarm["raised"] < "2026-05-12T08:10"


def test_the_settings_are_options(history):
    assert woolwatch("backtest", history, *UNTIL, "--min-shift", 15, "--json").json()["alarms"] == []


def test_a_plot_is_drawn_on_request(history, tmp_path):
    assert "under its baseline" in woolwatch("backtest", history, *UNTIL, "--plot", tmp_path / "a.svg").out
    assert "<flow>" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


@pytest.mark.parametrize("until", ["2026-05-12 00:05", "2027-01-01"])
def test_the_baseline_must_lie_within_the_file(history, until):
    assert "runs from 2026-05-12" in woolwatch("backtest", history, "--baseline-until", until, code=2).err


@pytest.fixture
def loaded(tmp_path):
    """A pressure that goes with the load, and falls by a tenth at 08:00."""
    load = np.repeat(np.random.default_rng(1).uniform(8, 12, 60), 10)
    drop = load * np.where(np.arange(600) < 480, 1, 0.9) + np.random.default_rng(2).normal(0, 0.02, 600)
    rows = [f"{START + timedelta(minutes=m)},{load[m]:.3f},{drop[m]:.3f}" for m in range(600)]
    (tmp_path / "loaded.csv").write_text("\n".join(["time,load,drop", *rows]))
    return tmp_path / "loaded.csv"


def test_it_suggests_the_column_that_explains_a_signal(loaded):
    assert "hint: drop is explained by load (100 %)" in woolwatch("backtest", loaded, *UNTIL).err
    assert woolwatch("backtest", loaded, *UNTIL, "--json").json()["alarms"] == []


@pytest.mark.parametrize(("follows", "judged"), [("load", ["drop"]), ("drop=load", ["load", "drop"])])
def test_following_it_finds_the_fault(loaded, follows, judged):
    found = woolwatch("backtest", loaded, *UNTIL, "--follows", follows, "--json").json()
    assert [baseline["signal"] for baseline in found["baselines"]] == judged
    assert [(a["signal"], "expected at load" in a["message"]) for a in found["alarms"]] == [("drop", True)]


@pytest.mark.parametrize(
    ("follows", "said"),
    [("lod", "did you mean load"), ("drop=drop", "itself"), ("load,drop", "none to judge")],
)
def test_a_follows_that_cannot_work_is_refused(loaded, follows, said):
    assert said in woolwatch("backtest", loaded, *UNTIL, "--follows", follows, code=2).err


def test_learning_unaided_needs_more_than_a_shift(history):
    history.write_text("\n".join(history.read_text().splitlines()[:400]))
    assert "must cover 8 hours" in woolwatch("backtest", history, code=2).err


@pytest.mark.parametrize("every", [0.5, 10])
@pytest.mark.slow
def test_without_a_healthy_period_it_gives_the_alarms_of_the_daemon(tmp_path, every):
    """A calm first shift, daily swings, a load that is new on the fifth day, and a loss on the seventh."""
    minutes = np.arange(0, 8 * A_DAY, every)
    load = 10 + np.sin(minutes / 40) + 3 * (minutes // A_DAY == 4)
    flow = (
        np.where(minutes < 540, 100, swinging(8)[minutes.astype(int)]) + 2 * load - 30 * (minutes > 6 * A_DAY)
    )
    rows = [
        f"{START + timedelta(minutes=m)},{a:.2f},{b:.2f}"
        for m, a, b in zip(minutes.tolist(), load, flow, strict=True)
    ]
    history, config = tmp_path / "history.csv", tmp_path / "plant.toml"
    history.write_text("\n".join(["time,L.load,L.flow", *rows]))
    config.write_text(
        'site = { name = "Simulated", timezone = "UTC", data_dir = "data" }\n'
        '[lines.L.extra]\nload = { drift = false }\nflow = { follows = ["L.load"] }\n'
    )
    woolwatch("replay", history, "-c", config)
    daemon = woolwatch("alarms", "list", "--json", "-c", config).json()
    tried = woolwatch("backtest", history, "--follows", "L.load", "--json").json()["alarms"]

    def times(alarms):
        return [(alarm["kind"], alarm["since"], alarm["raised"], alarm["cleared"]) for alarm in alarms]

    assert (times(tried), len(tried) > 1) == (times(daemon), True)
