"""A line, a device and a product get new names, and keep their record."""

import json
import re
import shutil

import pytest

from monitor.plant.ledger.entries import Calibration, DeviationCause
from monitor.plant.names import SignalId
from monitor.plant.renames import Renames
from tests.support.command import woolwatch
from tests.support.plants import CONFIG, STEADY, write_config, write_history
from tests.support.stack_tests import write_stack_test

NAMES = {"L1": "North", "scrubber": "venturi", "Duct board": "Board"}
LISTS = (
    ("shifts",), ("exceedances",), ("downtime",), ("emissions",), ("due",), ("standing", "--half", "2026H1"),
    ("baseline", "show"), ("record", "list"),
    ("history", "L1.scrubber.pressure_drop", "L1.pm_rate", "--every", "1h"),
)  # fmt: skip


def renamed(text):
    return re.sub(r"\bL1\b|(?<!wet-)\bscrubber\b|Duct board", lambda found: NAMES[found[0]], text)


FORGETFUL = renamed(CONFIG)
REMEMBERING = (
    FORGETFUL.replace("[lines.North]\n", '[lines.North]\nformerly = ["L0", "L1"]\n')
    .replace('kind = "wet-scrubber"', 'kind = "wet-scrubber"\nformerly = "scrubber"')
    .replace("code = 40", 'code = 40\nformerly = "Duct board"')
)


def history(path, start, minutes, rename=str):
    """Duct board, with the pressure drop low from the fifth hour on."""

    def row(minute):
        low = start > "2026-05-12 10" or minute >= 300
        return STEADY | {"product": 40, "scrubber.pressure_drop": 4 if low else 8}

    path.write_text(rename(write_history(path, start, minutes, row).read_text()))
    return path


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Until 15:00, in the middle of a shift and of an exceedance."""
    folder = tmp_path_factory.mktemp("plant")
    config = ("-c", write_config(folder, '[alarms]\nlearn_for = "2 h"\n'))
    woolwatch("stack-test", "add", write_stack_test(folder / "test.toml"), "--by", "engineer", *config)
    woolwatch("replay", history(folder / "a.csv", "2026-05-12 06:00", 539), *config)
    woolwatch("record", "loi", "--at", "2026-05-12 07:00", "--value", "15 %", "--by", "lab", *config)
    woolwatch(
        "record", "cause", "--at", "2026-05-12 12:00", "--cause", "process", "--by", "operator", *config
    )
    return folder


@pytest.fixture
def plant(recorded, tmp_path):
    def copy(name, text=None):
        config = shutil.copytree(recorded, tmp_path / name) / "plant.toml"
        if text:
            config.write_text(text + '[alarms]\nlearn_for = "2 h"\n')
        return config

    return copy


def figures(config, rename=str, lists=LISTS):
    """As text, without what depends on the ledger's numbering or on the time of the run."""
    found = [woolwatch(*map(rename, command), "--json", "-c", config).json() for command in lists]
    text = json.dumps(found, indent=1)
    return re.sub(
        r'\(entry \d+\)|"(entry|recorded|revision|imports|reason|author|by|condition)": (\[[^]]*\]|.*)',
        "",
        text,
    )


def test_the_record_reads_the_same_under_the_new_names(plant):
    assert figures(plant("new", REMEMBERING), renamed) == renamed(figures(plant("old")))


@pytest.mark.slow
def test_it_goes_on_and_is_amended_as_if_the_names_had_never_changed(plant, tmp_path):
    old, new = plant("old"), plant("new", REMEMBERING)
    for config, rename in ((old, str), (new, renamed)):
        woolwatch("replay", history(tmp_path / "b.csv", "2026-05-12 15:00", 480, rename), "-c", config)
        invalid = (
            "--signal",
            rename("L1.scrubber.pressure_drop"),
            "--cause",
            "calibration",
            "--by",
            "engineer",
        )
        period = ("--at", "2026-05-12 13:00", "--until", "2026-05-12 16:00", "--reason", "Stuck")
        woolwatch("record", "invalid", *invalid, *period, "-c", config)
    assert figures(new, renamed) == renamed(figures(old))
    woolwatch("export", "--out", tmp_path / "bundle", "--to", "2026-05-12", "-c", new)
    woolwatch("verify", "-c", new)
    new.write_text(CONFIG)  # what was rebuilt under the old config still fits it
    assert woolwatch("history", "L1.pull_rate", "--every", "1h", "--json", "-c", new).json()


def test_a_forgotten_rename_is_warned_of_and_can_be_made_good(plant, tmp_path):
    old, new = plant("old"), plant("new", FORGETFUL)
    woolwatch("replay", history(tmp_path / "b.csv", "2026-05-12 15:00", 480), "-c", old)
    said = woolwatch("replay", history(tmp_path / "b.csv", "2026-05-12 15:00", 480, renamed), "-c", new).err
    assert "no line L1, which leaves unused the stack test of 2026-04-14 with its bands and its drift" in said
    assert 'formerly = "L1" under [lines.North]' in said
    new.write_text(REMEMBERING)
    day = ("--from", "2026-05-12", "--to", "2026-05-12")
    assert (
        "warning" not in woolwatch("restate", *day, "--by", "engineer", "--reason", "Renamed", "-c", new).err
    )
    assert figures(new, renamed, LISTS[:6]) == renamed(figures(old, lists=LISTS[:6]))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("controls.scrubber", "controls.venturi", 'formerly = "scrubber" under [lines.L1.controls.venturi]'),
        ('"Duct board"', "Board", 'formerly = "Duct board" under [products.Board]'),
    ],
)
def test_check_names_what_a_config_change_leaves_unused(plant, old, new, said):
    assert said in woolwatch("check", "-c", plant("new", CONFIG.replace(old, new))).err


def test_a_device_that_was_taken_out_is_warned_of_only_by_check(plant):
    config = plant("new", CONFIG.partition("[lines.L1.controls.scrubber]")[0])
    assert "no control device L1.scrubber" in woolwatch("check", "-c", config).err
    assert "formerly" not in woolwatch("shifts", "-c", config).err


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (REMEMBERING.replace('formerly = "scrubber"', 'formerly = "esp"'), "esp is still a name"),
        (REMEMBERING.replace('formerly = "scrubber"', "formerly = 3"), "give the old name in quotes"),
        (REMEMBERING.replace("code = 19", 'code = 19\nformerly = "Duct board"'), "only one can keep"),
        (CONFIG.partition("[lines.L1.controls.scrubber]")[0] + 'formerly = "scrubber"\n', "side by side"),
    ],
    ids=range(4),
)
def test_a_former_name_that_cannot_be_is_refused(plant, text, problem):
    assert problem in woolwatch("check", "-c", plant("new", text), code=2).err


def test_a_field_is_renamed_by_its_type_whatever_it_is_called():
    renames = Renames(lines={"L1": "North"}, parts={"North": {"scrubber": "venturi"}})
    cause = DeviationCause(
        line="L1", at=0, end=1, about="scrubber.pressure_drop.calibration", text="scrubber"
    )
    now = renames.applied(cause)
    assert (now.line, now.about, now.text) == ("North", "venturi.pressure_drop.calibration", "scrubber")
    calibration = renames.applied(
        Calibration(line="L1", at=0, signal=SignalId("L1.scrubber.flow"), result="L1")
    )
    assert (calibration.signal.part, calibration.result) == ("venturi", "L1")
