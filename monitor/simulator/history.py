"""A simulated record: history through the real pipeline, with what people would have entered."""

import random
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from monitor.changes.entering import Signed
from monitor.changes.stack_tests import add_test
from monitor.config.loader import load_plant
from monitor.config.stack_test import read_stack_report
from monitor.importing.replay import take_in
from monitor.plant.errors import InputError
from monitor.plant.ledger.entries import Calibration, LoiResult, WaterSolids
from monitor.plant.ledger.facts import Fact, Imported
from monitor.plant.measurements.scans import GOOD_NUMBER, Layout, Mark, Quality, Scans
from monitor.plant.names import SignalId
from monitor.plant.signals import Role
from monitor.plant.site import Plant
from monitor.plant.system.progress import Progress, no_progress
from monitor.plant.times import DAY, HOUR, MINUTE, Period
from monitor.record.pipeline.periods import listed_periods
from monitor.record.record import Record
from monitor.rules.periods import Category, Cause, Exceedance
from monitor.simulator import mineral_wool
from monitor.simulator.files import MARK, Ports, config_text, stack_test_text
from monitor.simulator.model import CLEANED_AFTER, LINES, RECIPES, UNITS, Model
from monitor.store.store import Store

AUTHOR = "simulator"
_OUTAGE = Mark(Quality.MISSING, "a simulated outage")


def eventful(period: Period, seed: int) -> Model:
    """A model with a clog about every other month on each line, and an outage about every month."""
    chance = random.Random(seed)

    def times(every: float) -> list[float]:
        starts = np.arange(period.start + 2 * DAY, period.end - 2 * DAY, every).tolist()
        return [
            start + chance.uniform(0, min(every, period.end - start) - DAY) // MINUTE * MINUTE
            for start in starts
        ]

    return Model(
        origin=period.start,
        seed=seed,
        clogs={line: times(60 * DAY) for line in LINES},
        outages={
            line: [Period(t, t + chance.randint(10, 240) * MINUTE) for t in times(30 * DAY)] for line in LINES
        },
    )


def prepare(folder: Path, ports: Ports, *, with_mineral_wool: bool = False) -> Path:
    """The config's path. An earlier simulation in the folder is replaced; anything else is left alone."""
    config = folder / "plant.toml"
    try:
        if (
            config.exists()
            and config.read_text(errors="replace").startswith(MARK)
            and load_plant(config).site.simulated
        ):
            shutil.rmtree(folder / "data", ignore_errors=True)
        elif config.exists() or (folder / "data").exists():
            raise InputError(f"{folder} holds a plant that is not simulated; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        config.write_text(config_text(ports) + mineral_wool.config_text() * with_mineral_wool)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return config


def write_history(config: Path, model: Model, end: float, progress: Progress = no_progress) -> None:
    """A row a minute. The stack tests are filed after their day, so no later one needs revising."""
    plant, period = load_plant(config), Period(model.origin, end)
    tested = min(end, model.origin + DAY)
    with Store(plant.site.data_dir) as store:
        store.configs.record(plant, store.now(), AUTHOR)
        imported = Imported(at=period.start, end=end, file="simulated history", digest=f"seed {model.seed}")
        entry = store.ledger.append(imported, AUTHOR)
        with store.transaction():
            for fact in _entries(plant, model, period):
                store.ledger.append(fact, AUTHOR)
        for part in (Period(period.start, tested), *Period(tested, end).pieces(32 * DAY)):
            take_in(Record(store, plant), _scans(plant, model, part, entry.seq), AUTHOR)
            if part.end == tested:
                for line in plant.lines:
                    report = config.with_name(f"stack-test-{line}.toml")
                    report.write_text(
                        stack_test_text(line, model.origin)
                        if line in LINES
                        else mineral_wool.stack_test_text(model.origin)
                    )
                    add_test(Record(store, plant), read_stack_report(report, plant), Signed(AUTHOR))
            progress("Simulating", (part.end - period.start) / period.seconds)
        _explain_clogs(store, model, end)
        done = replace(imported, rows=round(period.seconds / MINUTE), complete=True)
        store.ledger.append(done, AUTHOR, key=entry.key)


def _scans(plant: Plant, model: Model, period: Period, origin: int) -> Iterator[Scans]:
    for day in period.pieces(DAY):
        times = np.arange(day.start, day.end, MINUTE, dtype=np.float64)
        for line in plant.lines:
            names = UNITS if line in LINES else mineral_wool.SIGNALS
            values = model.values(line, times) if line in LINES else mineral_wool.values(model.origin, times)
            lost = np.isnan(values)
            yield Scans(
                device=AUTHOR,
                origin=origin,
                layout=Layout.of(plant.signals[SignalId.of(line, name)] for name in names),
                times=times,
                holds=np.full(len(times), float(MINUTE)),
                values=values,
                marks=lost.astype(np.uint16),
                legend=(GOOD_NUMBER, _OUTAGE) if lost.any() else (GOOD_NUMBER,),
            )


def _entries(plant: Plant, model: Model, period: Period) -> Iterator[Fact]:
    chance = random.Random(model.seed)
    if mineral_wool.LINE in plant.lines:
        yield from mineral_wool.entries(period)
    for line in LINES:
        samples = np.arange(period.start + HOUR, period.end, 8 * HOUR, dtype=np.float64)
        for at, place in zip(samples.tolist(), model.recipes(line, samples).tolist(), strict=True):
            recipe = RECIPES[int(place)]
            loi = round(recipe.loi * chance.uniform(0.95, 1.05), 1) / 100
            yield LoiResult(line=line, at=at, value=loi, product=recipe.name)
        for at in samples[::3].tolist():
            yield WaterSolids(line=line, at=at, control="esp", value=round(chance.uniform(0.009, 0.013), 4))
        for at in samples[:: 3 * 80].tolist():
            for signal in plant.lines[line].having(Role.CONTROL):
                yield Calibration(
                    line=line,
                    at=at,
                    signal=signal.id,
                    result="within tolerance (simulated)",
                    passed=True,
                    by_words=True,
                )


def _explain_clogs(store: Store, model: Model, end: float) -> None:
    for line, starts in model.clogs.items():
        for start in starts:
            period = Period(start + 0.9 * model.clogging_for, start + model.clogging_for + CLEANED_AFTER)
            if period.end < end and listed_periods(store, Exceedance, [line], period):
                cause = Cause(
                    line=line,
                    at=period.start,
                    end=period.end,
                    of=Exceedance.KIND,
                    signals=(SignalId.of(line, "scrubber", "pressure_drop"),),
                    category=Category.CONTROL_EQUIPMENT,
                    text="Spray nozzles clogged (simulated).",
                    action="Nozzles cleaned (simulated).",
                )
                store.ledger.append(cause, AUTHOR)
