import os
import subprocess
import sys
import zipfile
from pathlib import Path


def test_the_wheel_runs_the_demo_and_init_outside_the_checkout(tmp_path):
    checkout = Path(__file__).parents[2]
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "-o", tmp_path, checkout], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("woolwatch-*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")

    def installed(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert installed("-c", "import monitor; print(monitor.__file__)").startswith(str(tmp_path))
    shown = installed("-m", "monitor", "demo", "--duration", "1")
    assert all(words in shown for words in ("Simulated", "Last shift", "ALARM", "scrubber pressure drop"))
    installed("-m", "monitor", "export", "--out", "audit", "-c", "woolwatch-demo/plant.toml")
    installed("-m", "monitor", "init", "plant")
    assert (tmp_path / "plant" / "deploy" / "compose.yaml").exists()
