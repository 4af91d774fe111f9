import shutil
from types import SimpleNamespace

import pytest

from tests.support.command import woolwatch
from tests.support.counting_plc import plant_config


@pytest.mark.parametrize(
    ("audit", "free", "needed"),
    [("", 12, None), ("", 11, "11.7 GB"), ('[audit]\nbackup_dir = "backups"\n', 23, "23.7 GB")],
)
def test_check_warns_of_a_disk_that_cannot_hold_what_will_be_kept(tmp_path, monkeypatch, audit, free, needed):
    """60 × (2.6 bytes × two years of seconds + 12 bytes × five years of minutes), and 1.021 times more."""
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free * 1e9))
    (config := tmp_path / "plant.toml").write_text(plant_config([502], 60) + audit)
    found = [text for text in woolwatch("check", "--json", "-c", config).json()["warnings"] if "disk" in text]
    assert [needed in text for text in found] == [True] * bool(needed)
