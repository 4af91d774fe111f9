"""`woolwatch init`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.config.starter import write_starter

app = typer.Typer()


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a starter config and the deployment files. No file that exists is changed."""
    for path, written in write_starter(folder):
        print(f"{'wrote' if written else 'kept '} {path}")
    print(f"Next: edit {folder / 'plant.toml'}, then run: woolwatch check --probe -c {folder / 'plant.toml'}")
