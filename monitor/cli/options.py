"""The options that commands share, and opening what `-c` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.output import say
from monitor.config.loader import load_plant
from monitor.plant.site import Plant
from monitor.store.store import Store

DEFAULT_CONFIG = Path("/etc/woolwatch/plant.toml")

Config = Annotated[
    Path, typer.Option("--config", "-c", envvar="WOOLWATCH_CONFIG", help="The plant's config file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of a table.")]
From = Annotated[str | None, typer.Option("--from", help="A date or time, local unless it has an offset.")]
To = Annotated[str | None, typer.Option("--to", help="A date or time. A date includes that day.")]
Lines = Annotated[list[str] | None, typer.Option("--line", help="Only this line. May be repeated.")]
By = Annotated[str, typer.Option("--by", help="Your name, for the ledger.")]


@contextmanager
def opened(config: Path) -> Iterator[tuple[Plant, Store]]:
    plant = load_plant(config)
    if plant.site.simulated:
        say("Simulated data.")
    with Store(plant.site.data_dir) as store:
        yield plant, store
