"""The drift detector over a user's own file."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import Any

from monitor.alarms.backtest import Trial, try_detector
from monitor.alarms.baseline import FEWEST_STEPS, Tuning
from monitor.collect.files.columns import read_columns
from monitor.collect.files.options import FileOptions
from monitor.config.units import parse_unit
from monitor.plant.errors import InputError
from monitor.plant.progress import Progress
from monitor.plant.times import FOREVER, Period, iso, local
from monitor.plant.units import Unit
from monitor.recording.documents import tidy
from monitor.recording.views.chart import Chart, stacked


def backtest(
    path: Path, options: FileOptions, until: float, tuning: Tuning, progress: Progress
) -> list[Trial]:
    columns = read_columns(path, options, progress)
    first, last = min(c.times[0] for c in columns), max(c.times[-1] for c in columns)
    trials = [try_detector(c.name, c.times, c.values, until, tuning, _unit(c.unit)) for c in columns]
    if until > last or not any(trial.normal for trial in trials):
        raise InputError(
            f"--baseline-until: it needs at least {FEWEST_STEPS} rows before it and one after;"
            f" {path} runs from {iso(first, options.zone)} to {iso(last, options.zone)}"
        )
    return trials


def backtest_document(trials: Sequence[Trial], zone: tzinfo) -> dict[str, Any]:
    findings = sorted((finding for trial in trials for finding in trial.findings), key=lambda f: f.raised)
    return {
        "alarms": [
            {
                "signal": finding.signal,
                "kind": finding.kind,
                "raised": local(finding.raised, zone).isoformat(),
                "cleared": finding.cleared and local(finding.cleared, zone).isoformat(),
                "message": finding.message,
            }
            for finding in findings
        ],
        "baselines": [
            {
                "signal": trial.signal,
                "mean": trial.normal and tidy(trial.normal.mean),
                "limit": trial.normal and tidy(trial.normal.limit),
                "warnings": list(trial.normal.warnings) if trial.normal else ["too few values; not judged"],
            }
            for trial in trials
        ],
    }


def _unit(text: str) -> Unit | None:
    with suppress(InputError):
        return parse_unit(text) if text else None
    return None


def write_plot(trials: Sequence[Trial], zone: tzinfo, path: Path) -> None:
    if path.suffix.lower() != ".svg":
        raise InputError(f"--plot: the plot is an SVG picture; name it {path.with_suffix('.svg')}")
    charts = [
        Chart(
            title=trial.signal,
            period=Period(trial.times[0], trial.times[-1]),
            times=trial.times,
            values=trial.values,
            baseline=(trial.normal.mean - trial.normal.limit, trial.normal.mean + trial.normal.limit),
            alarms=[Period(finding.raised, finding.cleared or FOREVER) for finding in trial.findings],
        )
        for trial in trials
        if trial.normal
    ]
    try:
        path.write_text(stacked(charts, zone), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--plot: cannot write {path}: {error.strerror}") from None
