"""Drift detection: how it does on simulated signals, and what it costs."""

import time
import tracemalloc

import numpy as np

from monitor.alarms.alarm import AlarmKind
from monitor.alarms.drift import KINDS
from monitor.config.loader import load_plant
from monitor.importing.replay import take_in
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Scans
from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.record.figures import read_figures
from monitor.record.pipeline.baselines import Samples, StepReader
from monitor.record.record import Record
from monitor.simulator.files import Ports
from monitor.simulator.history import prepare, write_history
from monitor.simulator.model import Model
from monitor.store.store import Store
from monitor.watch.board import Board, list_alarms
from monitor.watch.drift.detection import DriftWatch
from tests.bench.figures import within
from tests.support.clock import at
from tests.support.drifting import A_DAY, alarms, calls, restless, swinging
from tests.support.record import record_in

START = at("2026-04-01 06:00")
SIGNALS = 1000
SITE = 'site = { name = "Simulated", timezone = "UTC", data_dir = "data", simulated = true }\n'


def a_slow_clog(options):
    """From spring into summer. L1's scrubber starts to clog on the second day, and L2's after four weeks."""
    clogs = {"L1": [START + DAY], "L2": [START + 28 * DAY]}
    model = Model(origin=START, clogs=clogs, clogging_for=60 * DAY)
    write_history(prepare(options.folder, Ports()), model, START + 90 * DAY)
    with Store(options.folder / "data") as store:
        found = [entry.fact for entry in list_alarms(record_in(store))]
    for line in clogs:
        own = [alarm for alarm in found if alarm.signal == f"{line}.scrubber.pressure_drop"]
        drifts, (first, *_) = (
            [a for a in own if a.kind is kind] for kind in (AlarmKind.DRIFT, AlarmKind.EXCEEDANCE)
        )
        ahead = (first.at - drifts[0].at) / DAY
        yield f"{line}: announced {ahead:.0f} days ahead, at least 7: {'met' if ahead >= 7 else 'NOT MET'}"
        yield within(f"{line}: its drift alarms", len(drifts), 4, "")
    healthy = [a for a in found if a.kind in KINDS and not (a.line in clogs and ".scrubber." in a.signal)]
    yield within("alarms on all other signals in 90 days", len(healthy), 9, "")


def restless_signals(options):
    """False alarms in 60 days from the first hour on, and losses that begin on day 21 and last three."""
    signals = [values for seed in range(1, 5) for values in restless(60, seed).values()]
    false = [alarm for values in signals for alarm in alarms(values, until=None)]
    minutes = sum((cleared or 60 * A_DAY) - raised for _, raised, cleared in false)
    yield within("false alarms", len(false) / len(signals) / 2, 1, "a signal-month")
    yield within("time in alarm", 100 * minutes / len(signals) / 60 / A_DAY, 15, "%")
    for loss, most in ((10, 4), (20, 2), (30, 1)):
        lost = loss * (np.arange(24 * A_DAY) >= 21 * A_DAY)
        missed = sum(max(calls(v[: len(lost)] - lost, until=None), default=0) < 21 for v in signals)
        yield within(f"missed, of {len(signals)} losses of {loss} %", missed, most, "")


def ten_forecasts(options):
    """Ten swinging signals sink toward their limits for a month. Without limits they get no forecast."""
    day = np.arange(44 * A_DAY) / A_DAY
    values = np.column_stack([swinging(44, 3 + n / 2) - 0.6 * np.maximum(day - 14, 0) for n in range(10)])
    keys = "".join(f'x{n} = {{ unit = "gpm" }}\n' for n in range(10))
    limit = '[lines.L.limits.x{0}]\nsignal = "x{0}"\nminimum = "72 gpm"\ncitation = "Invented"\n'
    costs = []
    for name, limits in (("with", "".join(map(limit.format, range(10)))), ("without", "")):
        (folder := options.folder / name).mkdir()
        (folder / "plant.toml").write_text(f"{SITE}[lines.L.extra]\n{keys}{limits}")
        plant, began = load_plant(folder / "plant.toml"), time.process_time()
        with Store(plant.site.data_dir) as store:
            blocks = zip(
                np.split(START + MINUTE * np.arange(len(day)), 44 * 6),
                np.split(values.round(2), 44 * 6),
                strict=True,
            )
            take_in(Record(store, plant), (_scans(plant, *block) for block in blocks))
        costs.append(time.process_time() - began)
    yield within("CPU for their limits and forecasts", costs[0] - costs[1], 20, "s")


def a_wide_line(options):
    """Every signal follows a load, which costs the most."""
    keys = "".join(f'x{n} = {{ follows = ["L.load"] }}\n' for n in range(SIGNALS))
    (options.folder / "plant.toml").write_text(f"{SITE}[lines.L.extra]\nload = {{ drift = false }}\n{keys}")
    plant, period = load_plant(options.folder / "plant.toml"), Period(START, START + 2 * DAY)
    with Store(plant.site.data_dir) as store:
        take_in(Record(store, plant), (_loaded(plant, hours) for hours in period.pieces(4 * HOUR)))
        watch, last_hour = (
            DriftWatch(Record(store, plant), plant.lines["L"], Board(record_in(store))),
            Period(period.end - HOUR, period.end),
        )
        first, *minutes = (read_figures(store, "L", minute)[0] for minute in last_hour.pieces(MINUTE))
        watch.watch(first)
        began = time.process_time()
        for figures in minutes:
            watch.watch(figures)
        yield within("CPU to judge a minute", (time.process_time() - began) / len(minutes), 0.1, "s")
        reader, began = StepReader(store, plant, "L"), time.process_time()
        samples = Samples(reader, period)
        assert all(samples.learned(signal, "", START) for signal in reader.signals)
        yield within("CPU for a step of maturing", time.process_time() - began, 10, "s")
        tracemalloc.start()
        samples = Samples(reader, period)
        yield within("the minutes that it holds", tracemalloc.get_traced_memory()[0] / 2**20, 15, "MiB")
        tracemalloc.stop()


def _loaded(plant, period):
    times, chance = (
        np.arange(period.start, period.end, MINUTE, dtype=float),
        np.random.default_rng(int(period.start)),
    )
    load = 10 + 2 * np.sin(times / HOUR)[:, None]
    values = np.hstack([load, 5 * load + chance.normal(0, 0.2, (len(times), SIGNALS))]).round(2)
    return _scans(plant, times, values)


def _scans(plant, times, values):
    return Scans(
        device="file", layout=Layout.of(plant.signals.values()), times=times, holds=np.full(len(times), 60.0),
        values=values, marks=np.zeros(values.shape, np.uint16), legend=(GOOD_NUMBER,),
    )  # fmt: skip
