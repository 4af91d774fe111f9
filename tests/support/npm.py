"""Peers from npm, installed on first use into the git-ignored `.peers/` folder."""

import fcntl
import re
import subprocess
from pathlib import Path

from tests.support.needs import lacking, program

PEERS = Path(__file__).parents[2] / ".peers"


def npm_install(*packages):
    """The folder whose `node_modules` holds these packages, each given as `name@version`."""
    npm = program("npm", "npm")
    folder = PEERS / re.sub(r"[^\w.]+", "-", "+".join(packages)).strip("-")
    folder.mkdir(parents=True, exist_ok=True)
    done = folder / ".installed"
    # Parallel test workers want the same peer at the same moment.
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            flags = [
                "--no-package-lock",
                "--no-audit",
                "--no-fund",
                "--ignore-scripts",
                "--no-update-notifier",
            ]
            result = subprocess.run(
                [npm, "install", "--prefix", folder, *flags, *packages], capture_output=True, text=True
            )
            if result.returncode:
                print(result.stderr[-2000:])  # shown only where this is a failure
                lacking(f"npm could not install {' '.join(packages)}")
            done.touch()
    return folder
