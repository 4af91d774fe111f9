import configparser
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import program

pytestmark = pytest.mark.system

SYSTEMD = Path(__file__).parents[2] / "systemd"


@pytest.fixture(params=["alone", "with every drop-in"])
def unit(request, tmp_path):
    # The check wants the program to exist.
    text = (SYSTEMD / "woolwatch.service").read_text()
    path = tmp_path / "woolwatch.service"
    path.write_text(text.replace("/opt/woolwatch/current/bin", str(Path(sys.executable).parent)))
    if request.param != "alone":
        shutil.copytree(SYSTEMD / "drop-ins", tmp_path / "woolwatch.service.d")
    return path


def analyze(*arguments):
    return subprocess.run([program("systemd-analyze", "systemd"), *arguments], capture_output=True, text=True)


def test_systemd_finds_nothing_to_say(unit):
    result = analyze("verify", "--recursive-errors=no", unit)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_systemd_would_notice_a_misspelt_key(unit):
    unit.write_text(unit.read_text().replace("WatchdogSec", "WatchdgSec"))
    assert analyze("verify", "--recursive-errors=no", unit).returncode


def test_its_exposure_is_at_most_two(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


def test_the_user_that_it_runs_as_is_declared(tmp_path):
    (tmp_path / "etc").mkdir()
    command = [program("systemd-sysusers", "systemd"), "--dry-run", f"--root={tmp_path}"]
    said = subprocess.run(
        [*command, SYSTEMD / "woolwatch.sysusers"], capture_output=True, text=True, check=True
    )
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(SYSTEMD / "woolwatch.service")
    assert f"Creating user '{unit['Service']['User']}'" in said.stderr
