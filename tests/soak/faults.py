"""The real process under a seeded mix of faults."""

import asyncio
import os
import random
import resource
import shutil
import signal
import sys
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from monitor.alarms.alarm import Alarm
from monitor.integrity.schedule import backups_in
from monitor.plant.times import DAY, HOUR, STILL_OPEN
from monitor.record.housekeeping import ChoreResult
from monitor.store.store import Store
from tests.support import usage
from tests.support.command import woolwatch
from tests.support.counting_plc import CountingPlc, plant_config
from tests.support.damage import flip
from tests.support.needs import free_port

SIGNALS = 20
PATIENCE = 60
BACKUPS = '\n[audit]\nbackup_dir = "backups"\n'


@dataclass
class Story:
    """What was done to the daemon, and what was seen of it."""

    answered: list = field(default_factory=list)
    kills: list = field(default_factory=list)
    faults: dict = field(default_factory=dict)
    steps: int = 0
    """Of the clock, under the running daemon."""
    committed: list = field(default_factory=list)
    """Before each kill: the ledger's head, and the newest count in the store."""
    footprints: list = field(default_factory=list)
    """In the last, unkilled run, after each round of faults: MiB, threads, sockets and most tasks."""
    log: list = field(default_factory=list)
    exit_code: int | None = None


class Soak:
    def __init__(self, folder, influx, seed):
        self.config = folder / "plant.toml"
        self._influx, self._random = influx, random.Random(seed)
        self._plc = CountingPlc(free_port(), SIGNALS)
        self._text = plant_config([self._plc.port], SIGNALS, influx.table() + BACKUPS)
        self._offset, self._tasks = 0.0, 0
        self.story = Story(answered=self._plc.answered)
        self._others = [
            self._plc_outage,
            self._influx_outage,
            self._reload,
            self._full_disk,
            self._clock_step,
            self._wrong_clock,
            self._small_steps,
            self._long_pause,
            self._killed_backup,
            self._unmounted_backups,
            self._damaged_byte,
            self._edited_row,
            self._held_write_lock,
            self._moved_folder,
        ]

    async def run(self, kills, rounds):
        self.config.write_text(self._text)
        self._set_clock()
        await self._plc.start()
        await self._start()
        try:
            for kill in range(kills):
                if self._random.random() < 0.25:
                    await self._do(self._random.choice(self._others))
                starts = {1: self._stale_boot, 2: self._boot_ahead, 3: self._start_on_a_mistake}
                await self._do(starts.get(kill % 10, self._kill))
            for _ in range(rounds):
                for fault in self._random.sample(self._others, len(self._others)):
                    await self._do(fault)
                pid = self._process.pid
                self.story.footprints.append(
                    (usage.mebibytes(pid), usage.threads(pid), usage.sockets(pid), self._tasks)
                )
            count = self._newest_count()
            await self._until(lambda: self._forwarded() >= count, "InfluxDB to catch up")
            self._process.terminate()
            self.story.exit_code = await asyncio.wait_for(self._process.wait(), 5)
        finally:
            if self._process.returncode is None:
                self._process.kill()
            await self._listening
            self._plc.stop()
        return self.story

    async def _do(self, fault):
        name = fault.__name__.strip("_").replace("_", " ")
        self.story.faults[name] = self.story.faults.get(name, 0) + 1
        await fault()
        await self._recording(f"after a {name}")

    async def _kill(self, meanwhile=0):
        await asyncio.sleep(self._random.random())
        with Store(self.config.with_name("data")) as store:
            self.story.committed.append((store.ledger.head(), self._newest_count()))
        self._process.kill()
        self.story.kills.append(time.monotonic())
        await self._process.wait()
        await self._listening
        self._set_clock(meanwhile)
        await self._start()

    async def _stale_boot(self):
        async with self._logging("CLOCK IN DOUBT"):
            await self._kill(meanwhile=-30 * DAY)
        await asyncio.sleep(self._random.uniform(1, 2))
        await self._step(30 * DAY)

    async def _boot_ahead(self):
        await self._kill(meanwhile=5 * HOUR)
        await self._recording("under a clock that is ahead")
        await self._step(-5 * HOUR)

    async def _start_on_a_mistake(self):
        self.config.write_text(f"{self._text}\n[nonsense\n")
        await self._kill()
        await self._alarm("last good config")
        async with self._logging("reloaded"):
            self.config.write_text(self._text)
            self._process.send_signal(signal.SIGHUP)

    async def _small_steps(self):
        await self._step(3)
        await self._step(-3)

    async def _long_pause(self):
        await self._step(8 * DAY)
        (synchronised := self.config.with_name("synchronised")).touch()
        await self._recording("once the clock is synchronised")
        synchronised.unlink()

    async def _killed_backup(self):
        self.config.with_name("back-up").touch()
        threads = Path(f"/proc/{self._process.pid}/task")
        while not (child := "".join(path.read_text() for path in threads.glob("*/children"))):
            await asyncio.sleep(0.01)
        os.kill(int(child), signal.SIGKILL)
        await self._alarm("backup failed, and will be tried again: it was killed")
        await self._back_up()

    async def _unmounted_backups(self):
        await self._back_up()
        away = (folder := self.config.with_name("backups")).rename(folder.with_name("unmounted"))
        self.config.with_name("back-up").touch()
        await self._alarm("Mount its disk")
        away.rename(folder)
        await self._back_up()

    async def _back_up(self):
        def result():
            with Store(self.config.with_name("data")) as store:
                return store.state.get("chores/backup", ChoreResult)

        before = result()
        self.config.with_name("back-up").touch()
        await self._until(lambda: result() != before, "a backup")
        assert result().fault is None
        await self._command("verify", backups_in(self.config.with_name("backups"))[0])

    async def _alarm(self, words):
        def stands():
            with Store(self.config.with_name("data")) as store:
                return any(words in e.fact.message for e in store.ledger.current(Alarm, "", STILL_OPEN))

        await self._until(stands, f"the alarm {words!r}")

    async def _recording(self, when):
        count = len(self._plc.answered)
        await self._until(lambda: self._newest_count() > count, f"recording {when}")

    async def _plc_outage(self):
        self._plc.stop()
        await asyncio.sleep(self._random.uniform(1, 3))
        await self._plc.start()

    async def _influx_outage(self):
        await asyncio.to_thread(self._influx.stop)
        await asyncio.sleep(self._random.uniform(0, 2))
        await asyncio.to_thread(self._influx.start)

    async def _reload(self):
        """A config with a mistake, and then a new version."""
        for ending, answer in [("[nonsense", "reload refused"), (f"# {self._random.random()}", "reloaded")]:
            async with self._logging(answer):
                self.config.write_text(f"{self._text}\n{ending}\n")
                self._process.send_signal(signal.SIGHUP)
            await self._command("status")

    async def _full_disk(self):
        """Every write to a file fails, which needs no privileges to arrange."""
        unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        async with self._logging("NOT RECORDING"):
            resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
        await asyncio.sleep(self._random.uniform(0, 2))
        resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, unlimited)

    async def _clock_step(self):
        """One that stays."""
        await self._step(self._random.choice([-4, 45, HOUR, 4 * HOUR]))

    async def _wrong_clock(self):
        await self._step(wrong := self._random.choice([-30 * DAY, -HOUR, 2 * DAY, 365 * DAY]))
        await asyncio.sleep(self._random.uniform(1, 3))
        await self._step(-wrong)

    async def _damaged_byte(self):
        async with self._repaired() as store:
            table = self._random.choice(["scans", "minutes"] if store.minutes.head() else ["scans"])
            settled = "WHERE settled" * (table == "minutes")
            flip(store, table, store.database.value(f"SELECT min(id) FROM {table} {settled}"))

    async def _edited_row(self):
        async with self._repaired() as store:
            store.database.run("UPDATE ledger SET author = 'other' WHERE seq = 2")

    @asynccontextmanager
    async def _repaired(self):
        """What is done to the store inside is found, stops nothing, and is put right from a backup."""
        await self._command("seal")
        await self._command("backup", backup := self.config.with_name("backup"))
        with Store(self.config.with_name("data")) as store:
            yield store
        await self._command("verify", code=1)
        await self._recording("beside damage")
        await self._command("repair", backup, "--by", "engineer")
        shutil.rmtree(backup)

    async def _held_write_lock(self):
        """As by a command that was stopped in the middle of a write."""
        with Store(self.config.with_name("data")) as store, store.transaction():
            async with self._logging("holds the write lock"):
                pass

    async def _moved_folder(self):
        folder = self.config.with_name("data")
        async with self._logging("moved, deleted or unmounted"):
            away = folder.rename(folder.with_name("away"))
        await asyncio.sleep(self._random.uniform(0, 2))
        assert not folder.exists(), "a record was begun anew"
        away.rename(folder)

    async def _command(self, *words, code=0):
        await asyncio.to_thread(woolwatch, *words, "-c", self.config, code=code)

    @asynccontextmanager
    async def _logging(self, words):
        """Waits until what is done inside has made the daemon say so."""
        seen = len(self.story.log)
        yield
        await self._until(lambda: any(words in line for line in self.story.log[seen:]), repr(words))

    async def _step(self, seconds):
        self.story.steps += 1
        async with self._logging("the clock stepped"):
            self._set_clock(seconds)

    def _set_clock(self, step=0):
        self._offset += step
        draft = self.config.with_name("offset.new")
        draft.write_text(str(self._offset))
        draft.replace(self.config.with_name("offset"))

    async def _start(self):
        self._process = await asyncio.create_subprocess_exec(
            sys.executable, "-m", "tests.soak.daemon", self.config, stderr=asyncio.subprocess.PIPE
        )
        self._listening = asyncio.create_task(self._listen(self._process.stderr))
        count = len(self._plc.answered)
        await self._until(lambda: len(self._plc.answered) > count, "the first scan")

    async def _listen(self, stream):
        async for line in stream:
            if line.startswith(b"tasks "):
                self._tasks = int(line.split()[1])
            else:
                self.story.log.append(line.decode().rstrip())

    def _newest_count(self):
        with Store(self.config.with_name("data")) as store:
            runs, _ = store.scans.after(store.scans.head() - 1)
        return max((count for run in runs for count in run.values[:, 0] if count > 0), default=0)

    def _forwarded(self):
        rows = self._influx.query("SELECT max(s0) FROM scan WHERE time < now() + 1000d")
        return rows[0]["max"] if rows else 0

    async def _until(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline or self._process.returncode is not None:
                raise AssertionError(f"waited in vain for {what}:\n" + "\n".join(self.story.log[-20:]))
            await asyncio.sleep(0.1)
