"""Stores that released versions wrote. Each must open whole in every later one: add to them, change none.

Beside each is what its own version printed from it.
"""

import json
import lzma
from pathlib import Path

import pytest

from monitor.store.schema import MIGRATIONS
from tests.support.command import woolwatch

RELEASED = Path(__file__).with_name("released")


def holds(found, expected):
    """Later versions may add keys."""
    if isinstance(expected, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == (pytest.approx(expected) if isinstance(expected, float) else expected)


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_released_store_opens_whole(tmp_path, version):
    folder, config = RELEASED / f"format-{version}", tmp_path / "plant.toml"
    config.write_text((folder / "plant.toml").read_text())
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "woolwatch.db").write_bytes(
        lzma.decompress((folder / "woolwatch.db.xz").read_bytes())
    )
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
