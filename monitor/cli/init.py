"""`woolwatch init`."""

import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from monitor.plant.errors import InputError

app = typer.Typer()


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a starter config and the deployment files. No file that exists is changed."""
    for path, written in write_starter(folder):
        print(f"{'wrote' if written else 'kept '} {path}")
    print(f"Next: edit {folder / 'plant.toml'}, then run: woolwatch check --probe -c {folder / 'plant.toml'}")


_PACKAGE = Path(__file__).parents[1]


def write_starter(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was written. One that exists is kept."""
    root, sources = _shipped()
    for source in sorted(sources):
        target = folder / source.relative_to(root).as_posix().removeprefix("config/")
        try:
            if written := not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
                target.chmod(0o755 if target.suffix == ".sh" else 0o644)
        except OSError as error:
            raise InputError(f"{target}: cannot write it: {error.strerror}") from None
        yield target, written


def _shipped() -> tuple[Path, list[Path]]:
    """A wheel carries them inside the package. In a checkout, they are what a wheel would be given."""
    if (root := _PACKAGE / "shipped").is_dir():
        return root, [path for path in root.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    root = _PACKAGE.parent
    named = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["include"]
    return root, [path for name in named if not name.startswith("/monitor/") for path in root.glob(name[1:])]
