"""A progress bar for long commands."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from monitor.cli.shared.output import plain
from monitor.plant.system.progress import Progress, no_progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress, on a terminal only, so that logs stay clean.

    An empty stage clears it, for other output.
    """
    if not sys.stderr.isatty():
        yield no_progress
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:

        def show(stage: str, share: float | None) -> None:
            if not stage:
                return bar.stop()
            bar.start()
            if not bar.tasks or bar.tasks[0].description != plain(stage):
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(plain(stage), total=None if share is None else 1)
            bar.update(bar.task_ids[0], completed=share)
            return None

        yield show
