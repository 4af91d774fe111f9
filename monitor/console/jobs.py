"""Exports and reports, built in a child process so that no scan waits for one."""

import pickle
import secrets
import shutil
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path

from monitor.plant.errors import InputError
from monitor.plant.site import Plant
from monitor.plant.times import Period

_KEPT = 5


@dataclass(frozen=True, kw_only=True)
class Order:
    """A report if it names a half year, and else an export."""

    plant: Plant
    by: str
    file: str
    half: str = ""
    period: Period | None = None
    lines: tuple[str, ...] = ()
    scans: bool = False


@dataclass(kw_only=True)
class Job:
    id: str
    order: Order
    folder: Path
    started: float
    share: float = 0.0
    running: bool = True
    failure: str | None = None
    files: list[str] = field(default_factory=list)


class Jobs:
    """One at a time. The files are copies for download, and only the last few are kept."""

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "downloads"
        self._child: subprocess.Popen[bytes] | None = None
        self.all: list[Job] = []

    def start(self, order: Order, now: float) -> None:
        if any(job.running for job in self.all):
            raise InputError("Another export or report is being built; wait for it to finish.")
        name = secrets.token_hex(8)
        job = Job(id=name, order=order, folder=self._folder / name, started=now)
        try:
            job.folder.mkdir(parents=True)
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "monitor.console.builder"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        except OSError as error:
            raise InputError(f"It could not be started: {error.strerror}") from None
        self.all = [job, *self.all][:_KEPT]
        for folder in set(self._folder.iterdir()) - {kept.folder for kept in self.all}:
            shutil.rmtree(folder, ignore_errors=True)
        threading.Thread(target=_follow, args=(job, self._child), daemon=True).start()

    def file(self, job_id: str, name: str) -> Path | None:
        return next((job.folder / name for job in self.all if job.id == job_id and name in job.files), None)

    def stop(self) -> None:
        if self._child:
            self._child.terminate()


def _follow(job: Job, child: subprocess.Popen[bytes]) -> None:
    failure = []
    with child:
        if child.stdin and child.stdout:
            with child.stdin:
                pickle.dump((job.order, job.folder), child.stdin)
            for line in child.stdout:
                word, _, rest = line.decode().rstrip().partition(" ")
                if word == "done":
                    job.share = float(rest)
                else:
                    failure.append(rest)
    if child.returncode:
        job.failure = " ".join(failure) or "It failed; the daemon's log says why."
    else:
        job.files = sorted(path.name for path in job.folder.iterdir())
    job.running = False
