"""Work on stored history: replay, export, and whether anything slows as the record ages."""

import csv
import fcntl
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from monitor.config.loader import load_plant
from monitor.plant.ledger.facts import SYSTEM
from monitor.plant.times import DAY, HOUR, MINUTE, Period, floor_to, iso
from monitor.record.pipeline.shifts import reconcile_shifts
from monitor.simulator.files import ZONE, Ports
from monitor.simulator.history import prepare
from monitor.simulator.model import LINES, UNITS, Model
from monitor.store.store import Store
from tests.bench.figures import WOOLWATCH, against, running, to_the_end, within
from tests.support.command import woolwatch
from tests.support.needs import free_port

_PARSE = """
import csv, sys
rows = csv.reader(open(sys.argv[1]))
next(rows)
for row in rows:
    [float(cell) for cell in row[1:]]
"""
_MINUTES = """
import duckdb, sys
database = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
each = ", ".join(f"{figure}(COLUMNS(* EXCLUDE time))" for figure in ("avg", "min", "max"))
query = f"CREATE TABLE minutes AS SELECT floor(epoch(time) / 60), {each} FROM read_csv(?) GROUP BY 1"
database.execute(query, [sys.argv[1]])
assert database.table("minutes").shape[0] == int(sys.argv[2])
"""


def simulated(options, days):
    return kept(options, f"{days}-days", lambda to: to_the_end(*WOOLWATCH, "simulate", to, "--days", days))


def kept(options, name, make):
    """The config of a record that is made once, also for runs side by side. Change only a copy."""
    folder, done = options.records / name, options.records / f"{name}.done"
    options.records.mkdir(parents=True, exist_ok=True)
    with done.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            make(folder)
            done.touch()
    return folder / "plant.toml"


def copied(config, options):
    return shutil.copytree(config.parent, options.folder / config.parent.name) / config.name


def on_free_ports(config):
    ports = Ports(free_port(), free_port(), free_port())
    for usual, free in zip(astuple(Ports()), astuple(ports), strict=True):
        config.write_text(re.sub(rf"(:|port = ){usual}\b", rf"\g<1>{free}", config.read_text()))
    return ports


def replay(options):
    """Whole processes on both sides. The longer file shows that memory does not grow with length."""
    for days in (2, 8):
        ours, path = _replayed(options, 1, days)
        peer = to_the_end(sys.executable, "-c", _MINUTES, path, days * 1440)
        yield against(f"CPU, {days} days of a row a second", ours.cpu, "DuckDB", peer.cpu, 5, "s")
        yield within("peak memory", ours.mebibytes, 300, "MiB")
    ours, path = _replayed(options, MINUTE, 90)
    peer = to_the_end(sys.executable, "-c", _PARSE, path)
    yield against("CPU, 90 days of a row a minute", ours.cpu, "csv module", peer.cpu, 20, "s")


def _replayed(options, step, days):
    config = prepare(options.folder / f"{step}-{days}", Ports())
    start = floor_to(time.time(), DAY) - 100 * DAY
    model, names = Model(origin=start), [f"{line}.{name}" for line in LINES for name in UNITS]
    with (path := config.with_name("history.csv")).open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *names])
        for day in Period(start, start + days * DAY).pieces(DAY):
            times = np.arange(day.start, day.end, step, dtype=np.float64)
            table = np.hstack([model.values(line, times) for line in LINES])
            rows = zip(times.tolist(), table.tolist(), strict=True)
            writer.writerows([iso(instant, ZONE), *row] for instant, row in rows)
    cost = to_the_end(*WOOLWATCH, "replay", path, "-c", config)
    signal = "L1.scrubber.pressure_drop"
    with Store(config.with_name("data")) as store:
        (minutes,) = store.minutes.read("L1", Period(day.start, day.start + HOUR))
    assert np.isclose(
        minutes.series(signal).summary().mean, table[: HOUR // step, names.index(signal)].mean()
    )
    return cost, path


def export(options):
    import duckdb

    config = simulated(options, options.days)
    ours = to_the_end(*WOOLWATCH, "export", "--out", options.folder / "bundle", "-c", config)
    woolwatch("verify", options.folder / "bundle")
    database, peer, values = (
        duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False}),
        0.0,
        0,
    )
    files = sorted((options.folder / "bundle").glob("minutes/*.csv"))
    for path in files:
        database.execute("CREATE OR REPLACE TABLE rows AS FROM read_csv(?, sample_size = -1)", [str(path)])
        began = time.process_time()
        database.execute(f"COPY rows TO '{options.folder / 'peer.csv'}'")
        peer += time.process_time() - began
        values += database.table("rows").shape[0] * database.table("rows").shape[1]
    yield against(f"CPU, {values / 1e6:.0f} million minute values", ours.cpu, "DuckDB", peer, 4, "s")
    yield within("peak memory", ours.mebibytes, 300, "MiB")


def ageing(options):
    young, old = (_chores(options, days) for days in (7, options.days))
    for chore in young:
        yield against(f"{chore}, {options.days} days", old[chore], "one week", young[chore], 2, "s")


def _chores(options, days):
    config = copied(simulated(options, days), options)
    port = on_free_ports(config).console
    plant, seconds = load_plant(config), {}

    def quickest(work, clock=time.process_time):
        return min(_timed(work, turn, clock) for turn in range(5))

    def overview(_):
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/") as page:
            assert b"Pull rate" in page.read()

    with Store(plant.site.data_dir) as store:
        end = store.minutes.extent("L1").end
        last = Period(end - 9 * HOUR, end - 8 * HOUR)
        seconds["closing a shift"] = quickest(
            lambda _: reconcile_shifts(store, plant, "L1", last, SYSTEM, "")
        )
    loi = (
        "record",
        "loi",
        "--line",
        "L1",
        "--by",
        "lab",
        "--force",
        "--at",
        iso(end - 2 * DAY, ZONE),
        "-c",
        config,
    )
    seconds["a late LOI"] = quickest(lambda turn: woolwatch(*loi, "--value", f"{5 + turn} %"))
    seconds["status"] = quickest(lambda _: woolwatch("status", "-c", config))
    began = time.perf_counter()
    with running(*WOOLWATCH, "run", "-c", config, stderr=subprocess.DEVNULL) as daemon:
        while "start-up" not in seconds and daemon.poll() is None:
            with suppress(OSError):
                overview(0)
                seconds["start-up"] = time.perf_counter() - began
            time.sleep(0.02)
        seconds["the overview page"] = quickest(overview, time.perf_counter)
    return seconds


def _timed(work, turn, clock):
    began = clock()
    work(turn)
    return clock() - began
