"""The script, run offline into a scratch root. A small stand-in wheel keeps that quick."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.needs import program

pytestmark = pytest.mark.system

PROJECT = Path(__file__).parents[2]
SCRIPT = PROJECT / "deploy/install.sh"
STAND_IN = """
import pathlib, shutil, sys

def main():
    if sys.argv[1] == "--version":
        print("woolwatch {version}")
    elif sys.argv[1] == "init":
        shutil.copytree({systemd!r}, sys.argv[2] + "/systemd")
        pathlib.Path(sys.argv[2], "plant.toml").write_text('[site]\\ndata_dir = "data"\\n')
    elif "mistake" in pathlib.Path(sys.argv[3]).read_text():
        sys.exit(2)
"""


def add_wheel(folder, version, needs=""):
    info = f"woolwatch-{version}.dist-info"
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / f"woolwatch-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr("stand_in.py", STAND_IN.format(version=version, systemd=str(PROJECT / "systemd")))
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: woolwatch\nVersion: {version}\n{needs}"
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/entry_points.txt", "[console_scripts]\nwoolwatch = stand_in:main\n")
        wheel.writestr(f"{info}/RECORD", "")


def install(root, *arguments):
    command = [SCRIPT, "--root", root, "--python", sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def files(root):
    return {path: path.lstat().st_mtime_ns for path in root.rglob("*") if not path.is_dir()}


def version(root):
    return subprocess.check_output([root / "usr/local/bin/woolwatch", "--version"], text=True).split()[1]


def test_the_script_passes_shellcheck():
    result = subprocess.run([program("shellcheck", "shellcheck"), SCRIPT], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_install_again_and_upgrade(tmp_path):
    root, wheels = tmp_path / "scratch root", tmp_path / "wheels"
    config = root / "etc/woolwatch/plant.toml"
    add_wheel(wheels, "0.9.0")
    first = install(root, "--wheels", wheels)
    assert first.returncode == 0, first.stderr
    assert version(root) == "0.9.0"
    assert f'data_dir = "{root}/var/lib/woolwatch"' in config.read_text()
    assert "Type=notify" in (root / "etc/systemd/system/woolwatch.service").read_text()

    config.write_text("a mistake")
    (root / "var/lib/woolwatch/woolwatch.db").write_text("the record")
    before = files(root)
    assert install(root, f"--wheels={wheels}").returncode == 0
    assert files(root) == before

    add_wheel(wheels, "0.10.0")
    assert "the old one stays in place" in install(root, "--wheels", wheels).stderr
    assert version(root) == "0.9.0"

    config.write_text("mended")
    assert install(root, "--wheels", wheels).returncode == 0
    assert (version(root), config.read_text()) == ("0.10.0", "mended")
    assert (root / "var/lib/woolwatch/woolwatch.db").read_text() == "the record"
    assert len(list((root / "opt/woolwatch/releases").iterdir())) == 2


def test_a_missing_wheel_leaves_nothing_behind(tmp_path):
    add_wheel(tmp_path / "wheels", "1.0.0", "Requires-Dist: numpy\n")
    result = install(tmp_path / "root", "--wheels", tmp_path / "wheels")
    assert (result.returncode, files(tmp_path / "root")) == (2, {})
    assert "numpy" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--whels"], "unknown option --whels"),
        (["--wheels"], "--wheels needs a value"),
        (["--wheels", SCRIPT], "is not a folder"),
        (["--wheels", SCRIPT.parent], "holds no woolwatch-*.whl"),
        (["--from", SCRIPT], "neither a wheel nor a source folder"),
        (["--python", "false"], "Python 3.11 or later"),
    ],
)
def test_bad_arguments_are_explained(tmp_path, arguments, complaint):
    result = install(tmp_path, *arguments)
    assert result.returncode == 2
    assert complaint in result.stderr
