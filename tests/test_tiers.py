"""A test that is in the wrong tier says so, on any machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = """
import pytest
from tests.support.needs import program

def test_asks(): program("sh", "dash")

def test_skips(): pytest.skip("not today")

@pytest.mark.system
def test_has(): program("sh", "dash")

@pytest.mark.system
def test_lacks(): program("no-such-program", "no-such-package")
"""


def test_an_unmarked_test_finds_no_system_program():
    assert os.environ["PATH"] == str(Path(sys.executable).parent)


@pytest.mark.system
@pytest.mark.parametrize(("ci", "lacking"), [("", "SKIPPED"), ("true", "FAILED")])
def test_each_mistake_fails_and_a_missing_package_skips_except_in_ci(tmp_path, ci, lacking):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_examples.py").write_text(EXAMPLES)
    (tmp_path / "test_misspelt.py").write_text("import pytest\npytestmark = pytest.mark.sytsem\n")
    command = [sys.executable, "-m", "pytest", "-v", "--continue-on-collection-errors", tmp_path]
    checkout = Path(__file__).parents[1]
    said = subprocess.run(command, cwd=checkout, env=os.environ | {"CI": ci}, capture_output=True, text=True)
    for words in (
        "test_asks needs sh, from the system package dash; mark it with @pytest.mark.system",
        "not today; a test that may skip must be marked with @pytest.mark.system",
        "test_has PASSED",
        f"test_lacks {lacking}",
        "Unknown pytest.mark.sytsem",
        "1 error",
    ):
        assert words in said.stdout
