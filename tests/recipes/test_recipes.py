"""The recipes of docs/architecture.md, followed in a copy of the source."""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import monitor
from tests.support.plants import CONFIG, write_config, write_history
from tests.support.process import eventually

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
MANUAL = HERE.parents[1] / "docs" / "architecture.md"
PROTOCOL = (HERE / "protocol.py").read_text()
RULE_IMPORTS = """
from collections.abc import Iterator
from monitor.plant.lines import ControlKind, Line
from monitor.plant.names import SignalId
from monitor.plant.permit import OperatingLimit, TestedBound
from monitor.plant.times import HOUR
from monitor.rules.rule_set import RuleSet
"""
LISTED = """
[site]
name = "Listed"
timezone = "UTC"

[devices.plc]
protocol = "listing"
path = "values.txt"

[lines.L1]
process = "rotary-spin"
signals.glass_flow = { device = "plc", listed_as = "flow", unit = "kg/h" }
"""


@pytest.fixture
def source(tmp_path):
    return shutil.copytree(Path(monitor.__file__).parent, tmp_path / "monitor")


@pytest.fixture
def woolwatch(source):
    """Runs the copy, which Python finds first in the working folder."""

    def run(*arguments, code=0):
        command = [sys.executable, "-m", "monitor", *map(str, arguments), "-c", "plant.toml"]
        done = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, check=False)
        assert code in (None, done.returncode), done.stdout + done.stderr
        return done.stdout

    return run


def test_a_protocol_is_one_folder(source, woolwatch, tmp_path):
    (source / "protocols" / "listing").mkdir()
    shutil.copy(HERE / "protocol.py", source / "protocols" / "listing" / "__init__.py")
    (tmp_path / "plant.toml").write_text(LISTED)

    def probed(code):
        return json.loads(woolwatch("check", "--probe", "--json", code=code))

    assert "cannot read values.txt" in probed(1)["devices"]["plc"]["fault"]
    (tmp_path / "values.txt").write_text("speed=3")
    assert probed(1)["signals"]["L1.glass_flow"]["reason"] == "it is not listed"
    (tmp_path / "values.txt").write_text("flow=2500")
    assert probed(0)["signals"]["L1.glass_flow"]["value"] == 2500

    command = [sys.executable, "-m", "monitor", "run", "-c", "plant.toml"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as daemon:
        try:
            eventually(lambda: "2500" in woolwatch("status", "--json", code=None))
        finally:
            daemon.send_signal(signal.SIGTERM)
    assert daemon.returncode == 0
    woolwatch("verify")


def test_an_entry_is_declared_once(source, woolwatch, tmp_path):
    shutil.copy(HERE / "entry.py", source / "changes" / "kinds" / "washes.py")
    config = write_config(tmp_path)
    woolwatch("replay", write_history(tmp_path / "day.csv", "2026-05-12 06:00", 60))
    woolwatch("record", "wash", "--washed", "scrubber", "--at", "2026-05-12 06:10", "--by", "operator")
    (entry,) = json.loads(woolwatch("record", "list", "--kind", "wash", "--json"))
    woolwatch(
        "record", "correct", entry["entry"], "--at", "2026-05-12 06:20", "--by", "me", "--reason", "Slip"
    )

    renamed = re.sub(r"(?<!wet-)\bscrubber\b", "venturi", CONFIG)
    config.write_text(
        renamed.replace('kind = "wet-scrubber"', 'kind = "wet-scrubber"\nformerly = "scrubber"')
    )
    (entry,) = json.loads(woolwatch("record", "list", "--kind", "wash", "--json"))
    assert (entry["washed"], entry["at"][:16], entry["revision"]) == ("venturi", "2026-05-12T06:20", 2)
    woolwatch("export", "--out", "bundle", "--from", "2026-05-12", "--to", "2026-05-12")
    assert any("washed: venturi" in path.read_text() for path in (tmp_path / "bundle").rglob("*.csv"))


def test_the_manuals_rule_set_is_a_whole_regulation(source, woolwatch, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (source / "rules" / "regulations" / "county.py").write_text(RULE_IMPORTS + example)
    burner = 'controls.burner = { kind = "incinerator", signals.temperature = { unit = "degF" } }'
    line = '[lines.L2]\nprocess = "rotary-spin"\nrules = ["county"]\nsignals.glass_flow.unit = "kg/h"\n'
    write_config(tmp_path, line + burner)
    rows = [f"2026-05-12 06:{minute:02},2500,{'' if minute >= 50 else 1400}" for minute in range(60)]
    (tmp_path / "day.csv").write_text("\n".join(["time,L2.glass_flow,L2.burner.temperature", *rows]))
    woolwatch("replay", "day.csv")
    (down,) = json.loads(woolwatch("downtime", "--line", "L2", "--json"))
    assert (down["signal"], down["start"][11:16]) == ("L2.burner.temperature", "06:50")


@pytest.mark.parametrize(
    ("path", "text", "problem"),
    [
        (
            "rules/regulations/county.py",
            RULE_IMPORTS + 'RULES = RuleSet(id="kansas", title="County")',
            "two rule sets have the id 'kansas'",
        ),
        (
            "protocols/twin/__init__.py",
            PROTOCOL + "@dataclass(frozen=True, kw_only=True)\nclass Twin(Address):\n    listed_as: str\n",
            "a stored Twin would be read back as a ListingName",
        ),
    ],
    ids=["rule set", "address"],
)
def test_an_addition_that_would_pass_for_another_is_refused(source, woolwatch, tmp_path, path, text, problem):
    (source / path).parent.mkdir(exist_ok=True)
    (source / path).write_text(text)
    write_config(tmp_path)
    with pytest.raises(AssertionError, match=problem):
        woolwatch("replay", write_history(tmp_path / "day.csv", "2026-05-12 06:00", 60))
