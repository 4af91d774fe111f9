import os
from pathlib import Path

from monitor.plant.system.staging import put_in_place, staged


def test_output_is_on_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    out, flushed = tmp_path / "new" / "bundle", []
    monkeypatch.setattr(
        os,
        "fsync",
        lambda file: flushed.append((Path(f"/proc/self/fd/{file}").readlink().name, out.exists())),
    )
    with staged(out) as scratch:
        (scratch / "built" / "minutes").mkdir(parents=True)
        (scratch / "built" / "minutes" / "L1.csv").write_text("start\n")
        put_in_place(scratch / "built", out)
    assert {name for name, named in flushed if not named} == {tmp_path.name, "built", "minutes", "L1.csv"}
    assert flushed[-1] == ("new", True)


def test_what_a_killed_process_left_is_removed_and_what_is_in_use_is_not(tmp_path):
    (tmp_path / ".woolwatch-unfinished-killed" / "backup").mkdir(parents=True)
    with staged(tmp_path / "one") as first:
        (first / "half").touch()
        with staged(tmp_path / "other") as second:
            assert set(tmp_path.iterdir()) == {first, second}
