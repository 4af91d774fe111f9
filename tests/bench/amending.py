"""Amending a month of a line scanned each second, beside the daemon that goes on scanning it."""

import subprocess
import time

import numpy as np

from monitor.config.loader import load_plant
from monitor.importing.replay import take_in
from monitor.plant.measurements.scans import Layout, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Constant
from monitor.plant.times import DAY, MINUTE, Period, floor_to, iso
from monitor.record.figures import read_series
from monitor.record.record import Record
from monitor.store.store import Store
from tests.bench.collecting import plcs, scanned
from tests.bench.figures import WOOLWATCH, running, to_the_end, within
from tests.support.clock import ZONE
from tests.support.plants import CONFIG, STEADY
from tests.support.process import eventually

DAYS = 30
EXTRAS = [f"probe_{number}" for number in range(13)]
"""They bring the sample line to 25 signals."""


def a_month(options):
    end, config = floor_to(time.time()), options.folder / "plant.toml"
    month = Period(end - DAYS * DAY, end)
    with plcs(1, len(EXTRAS)) as (port,):
        config.write_text(_config(port))
        plant = load_plant(config)
        with Store(plant.site.data_dir) as store:
            take_in(Record(store, plant), _scans(plant, month))
            with running(*WOOLWATCH, "run", "-c", config, stderr=subprocess.DEVNULL):
                eventually(lambda: scanned(store, "plc", time.time() - 2))
                amendment = (
                    *WOOLWATCH, "record", "rescale", "--signal", "L1.line_speed", "--factor", 0.5,
                    "--at", iso(month.start, ZONE), "--until", iso(month.end, ZONE), "-c", config,
                )  # fmt: skip
                tried = to_the_end(*amendment, "--dry-run")
                done = to_the_end(*amendment, "--by", "engineer", "--reason", "benchmark")
                finished = time.time()
                missed = eventually(lambda: scanned(store, "plc", finished)).missed_scans
            pulled = (
                read_series(store, SignalId("L1.pull_rate"), Period(month.start, month.start + DAY))
                .summary()
                .mean
            )
    assert np.isclose(pulled, 6.84 / 2, rtol=1e-3)
    for label, cost in (("a month at 1 Hz", done), ("its dry run", tried)):
        yield within(label, cost.wall, 30, "s") + f"; {cost.cpu:.3g} s of CPU"
        yield within("peak memory", cost.mebibytes, 300, "MiB")
    yield within("scans that the daemon missed meanwhile", missed, 0, "scans")


def _config(port):
    probes = "".join(
        f'{name} = {{ device = "plc", holding = {2 * number}, type = "float32", unit = "degF" }}\n'
        for number, name in enumerate(EXTRAS)
    )
    device = f'[devices.plc]\nprotocol = "modbus-tcp"\nhost = "127.0.0.1"\nport = {port}\nscan = "1 s"\n'
    oven = 'oven_temperature = { unit = "degF" }\n'
    return f"{CONFIG.replace(f'extra.{oven}', '')}[lines.L1.extra]\n{oven}{probes}{device}"


def _scans(plant, period):
    """Noisy 32-bit floats, in the five-minute blocks that the daemon packs."""
    signals = [signal for signal in plant.signals.values() if not isinstance(signal.source, Constant)]
    usual, random = np.array([STEADY.get(s.local_id, 100) for s in signals]), np.random.default_rng(1)
    noise = np.array([0.01 * (signal.name != "product") for signal in signals])
    for block in period.pieces(5 * MINUTE):
        times = np.arange(block.start, block.end)
        values = usual * (1 + noise * random.standard_normal((len(times), len(signals))))
        yield Scans(
            device="plc",
            layout=Layout.of(signals),
            times=times,
            holds=np.full(len(times), 3.0),
            values=values.astype(np.float32).astype(np.float64),
            marks=np.zeros(values.shape, np.uint16),
        )
