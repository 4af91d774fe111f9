"""Slow work, done in child processes so that no scan waits for it."""

import pickle
import secrets
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from monitor.console.visit import Job, PageRoute, Slow, Visit
from monitor.plant.clock import Clock
from monitor.plant.errors import InputError
from monitor.plant.times import MINUTE

FRESH_FOR = MINUTE
"""After this long, or after any change made in the console, a kept result is worked out again."""
_KEPT, _KEPT_DOWNLOADS, _KEPT_RESULTS, _MOST_WAITING = 20, 5, 6, 6


class Jobs:
    """Forms' jobs run two at a time. Pages that only read have a turn of their own, so no import blocks them.

    Only the console's worker thread starts jobs.
    """

    def __init__(self, data_dir: Path, clock: Clock) -> None:
        self._clock = clock
        self._folder = data_dir / "downloads"
        self._forms, self._pages = ThreadPoolExecutor(2, "job"), ThreadPoolExecutor(1, "job")
        self._children: set[subprocess.Popen[bytes]] = set()
        self._results: dict[str, list[Job]] = {}
        """By the work and its arguments: its last finished job, and any that is renewing it."""
        self.ordered: list[Job] = []
        """What forms started, the newest first."""

    def order(self, route: PageRoute, slow: Slow, visit: Visit) -> Job:
        """A second click on the same button starts nothing."""
        for job in self.ordered:
            if job.running and (job.route, job.given) == (route, visit.given):
                return job
        job = self._start(self._forms, self.ordered, route, slow, visit)
        gone = [
            *self.ordered[_KEPT - 1 :],
            *[one for one in self.ordered if one.files][_KEPT_DOWNLOADS - 1 :],
        ]
        self.ordered = [job, *(one for one in self.ordered if one.running or one not in gone)]
        for folder in set(self._folder.glob("*")) - {kept.folder for kept in self.ordered}:
            shutil.rmtree(folder, ignore_errors=True)
        return job

    def ask(self, route: PageRoute, slow: Slow, visit: Visit) -> tuple[Job | None, Job | None]:
        """The last job that finished this work, and the one that is at it now. There is at least one."""
        key = repr(slow.work)
        jobs = self._results.get(key, [])
        running = next((job for job in jobs if job.running), None)
        done = next((job for job in reversed(jobs) if job is not running), None)
        if running is None and (done is None or abs(visit.now - done.ended) > FRESH_FOR):
            others = [job for kept in self._results.values() for job in kept]
            running = self._start(self._pages, others, route, slow, visit)
        older = [item for item in self._results.items() if item[0] != key][1 - _KEPT_RESULTS :]
        self._results = dict(older) | {key: [job for job in (done, running) if job]}
        return done, running

    def forget_results(self) -> None:
        self._results = {}

    def find(self, job_id: str) -> Job | None:
        return next((job for job in self.ordered if job.id == job_id), None)

    def stop(self) -> None:
        for pool in (self._forms, self._pages):
            pool.shutdown(wait=False, cancel_futures=True)
        for child in list(self._children):
            child.terminate()

    def _start(
        self, pool: ThreadPoolExecutor, others: list[Job], route: PageRoute, slow: Slow, visit: Visit
    ) -> Job:
        if sum(job.running for job in others) >= _MOST_WAITING:
            raise InputError("Too much other work is waiting. Try again when some of it has finished.")
        name = secrets.token_hex(8)
        job = Job(
            id=name, route=route, slow=slow, by=visit.by, given=visit.given, started=visit.now,
            folder=self._folder / name,
        )  # fmt: skip
        known = {"plant": visit.plant, "health": visit.health, "by": job.by, "given": job.given}
        pool.submit(self._run, job, known | {"folder": job.folder})
        return job

    def _run(self, job: Job, known: dict[str, object]) -> None:
        job.stage, job.error = "", InputError("It failed; the daemon's log says why.")
        try:
            self._follow(job, pickle.dumps((job.slow.work, known | {"now": self._clock.now()})))
            job.files = sorted(path.name for path in job.folder.glob("*") if path.is_file() and not job.error)
        except OSError as error:
            job.error = InputError(f"It could not be started: {error.strerror}")
        finally:
            if job.route.changes:
                self.forget_results()
            job.ended, job.running = self._clock.now(), False

    def _follow(self, job: Job, order: bytes) -> None:
        command = [sys.executable, "-P", "-m", "monitor.console.child"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            assert child.stdin and child.stdout
            self._children.add(child)
            with child.stdin:
                child.stdin.write(order)
            with suppress(EOFError, pickle.UnpicklingError):  # it has ended, or was killed
                while True:
                    match pickle.load(child.stdout):
                        case "progress", (stage, share):
                            job.stage, job.share = stage, share
                        case "result", result:
                            job.result, job.error = result, None
                        case "problems", problems:
                            job.error = InputError(*problems)
        self._children.discard(child)
