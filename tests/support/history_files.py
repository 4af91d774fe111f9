"""Small simulated files of history, read as `replay` reads them but without a record."""

import tempfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from monitor.config.loader import load_plant
from monitor.importing.columns import ColumnMatcher
from monitor.importing.history.history import History
from monitor.importing.options import options_from
from monitor.plant.system.progress import no_progress

CHICAGO = ZoneInfo("America/Chicago")
SIX = datetime(2026, 5, 14, 6, tzinfo=CHICAGO)
TODAY = datetime(2026, 12, 1, tzinfo=CHICAGO).timestamp()
SIGNALS = {"L1.flow": ("FT101", "gpm"), "L1.oven": ("Oven", "degF"), "L1.dp": ("PDT102", "inH2O")}


def config_of(signals):
    """`signals` gives each id its column and its unit."""
    text = '[site]\nname = "Simulated"\ntimezone = "America/Chicago"\n'
    for line in dict.fromkeys(signal.partition(".")[0] for signal in signals):
        text += f"[lines.{line}.extra]\n"
        for signal, (column, unit) in signals.items():
            if signal.startswith(f"{line}."):
                text += f"{signal.partition('.')[2]} = {{ column = '{column}', unit = '{unit}' }}\n"
    return text


@cache
def _plant(config):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plant.toml")).write_text(config)
        return load_plant(path)


def rows(pattern, values=(500, 510, 520, 530), step=60, start=SIX):
    """A line for each value: `{t}` is its time, `{v}` the value and `{n}` its number."""
    times = ((start + timedelta(seconds=step * n)).replace(tzinfo=None) for n in range(len(values)))
    return "".join(
        pattern.format(t=t, v=v, n=n) + "\n" for n, (t, v) in enumerate(zip(times, values, strict=True))
    )


def read(content, *answers, signals=SIGNALS):
    """Each signal's values by their seconds after six, with None where there is no good one."""
    plant = _plant(config_of(signals))
    options = options_from(CHICAGO, [a.partition(" ")[::2] if isinstance(a, str) else a for a in answers])
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as scratch:
        (path := Path(folder, "export")).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        history = History(path, options, ColumnMatcher(plant, "export"), scratch, no_progress, TODAY)
        found = {}
        for series, part in history.as_written():
            for signal, values in zip(history.reader.series[series], part.values.T, strict=True):
                good = [None if np.isnan(value) else round(value, 3) for value in values.tolist()]
                seconds = (part.times - SIX.timestamp()).round(3).tolist()
                found.setdefault(signal.id, {}).update(zip(seconds, good, strict=True))
    return found


def minutely(*values, start=0, step=60):
    return {start + step * n: value for n, value in enumerate(values)}
