"""Stores that released versions wrote. Each must open whole in every later one: add to them, change none.

Beside each is what its own version printed from it.
"""

import fcntl
import json
import lzma
from dataclasses import replace
from pathlib import Path

import pytest

from monitor.config.loader import load_plant
from monitor.record.record import Record
from monitor.rules.shift_record import ShiftRecord
from monitor.store.schema import MIGRATIONS
from tests.support.changing import Permitted
from tests.support.command import woolwatch

RELEASED = Path(__file__).with_name("released")


def holds(found, expected):
    """Later versions may add keys."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == (pytest.approx(expected) if isinstance(expected, float) else expected)


def unpacked(folder, tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text((folder / "plant.toml").read_text())
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "woolwatch.db").write_bytes(
        lzma.decompress((folder / "woolwatch.db.xz").read_bytes())
    )
    return config


@pytest.mark.parametrize("folder", sorted(RELEASED.iterdir()), ids=lambda folder: folder.name)
def test_a_released_store_opens_whole(tmp_path, folder):
    config = unpacked(folder, tmp_path)
    woolwatch("verify", "-c", config)
    for command, expected in json.loads(lzma.decompress((folder / "printed.json.xz").read_bytes())).items():
        assert expected
        assert holds(woolwatch(*command.split(), "--json", "-c", config).json(), expected), command
    woolwatch("verify", "-c", config)
    woolwatch(
        "export",
        "--out",
        tmp_path / "out",
        "--from",
        "2026-05-12",
        "--to",
        "2026-05-12",
        "--scans",
        "-c",
        config,
    )
    woolwatch("verify", tmp_path / "out")


@pytest.mark.parametrize(
    ("reckoning", "figure", "code"), [(1, "pm", 0), (1, "glass_pulled", 1), (2, "pm", 1)]
)
def test_an_export_verifies_though_an_earlier_release_estimated_its_shifts_otherwise(
    tmp_path, reckoning, figure, code
):
    plant = Permitted(tmp_path)
    plant.replay()
    with Record.begun(load_plant(plant.config)) as record:
        shift = record.facts(ShiftRecord, "L1")[1]
        other = replace(getattr(shift, figure), value=1.0)
        record.store.ledger.append(replace(shift, reckoning=reckoning, **{figure: other}))
    said = woolwatch("export", "--out", tmp_path / "out", "-c", plant.config).err
    assert ("logged by an earlier release" in said) == (reckoning == 1)
    woolwatch("verify", tmp_path / "out", code=code)


def format_of(folder):
    return int.from_bytes((folder / "woolwatch.db").read_bytes()[60:64])


def test_a_backup_of_an_older_format_is_restored_and_left_as_it_is(tmp_path):
    config = unpacked(RELEASED / "format-1", tmp_path)
    backup = (tmp_path / "data").rename(tmp_path / "backup")
    before = (backup / "woolwatch.db").read_bytes()
    woolwatch("verify", backup)
    woolwatch("restore", backup, "-c", config)
    woolwatch("verify", "-c", config)
    assert (backup / "woolwatch.db").read_bytes() == before
    assert format_of(tmp_path / "data") == len(MIGRATIONS)


def test_a_store_is_read_but_not_migrated_under_an_older_daemon(tmp_path):
    config = unpacked(RELEASED / "format-1", tmp_path)
    with (tmp_path / "data" / "daemon.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        shifts = woolwatch("shifts", "--json", "-c", config).json()
        woolwatch("status", "-c", config)
        woolwatch("backup", tmp_path / "backup", "-c", config)
        assert "Restart the service" in woolwatch("seal", "-c", config, code=2).err
    assert (format_of(tmp_path / "data"), format_of(tmp_path / "backup")) == (1, 1)
    assert woolwatch("shifts", "--json", "-c", config).json() == shifts
    assert format_of(tmp_path / "data") == len(MIGRATIONS)
