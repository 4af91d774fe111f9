"""The sample configs and deployment files that ship with woolwatch."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from monitor.plant.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_PLACES = {"config": ".", "deploy": "deploy", "systemd": "systemd"}


def write_starter(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was written. One that exists is kept."""
    # A wheel carries them inside the package; a checkout has them beside it.
    shipped = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
    for name, place in _PLACES.items():
        for source in sorted((shipped / name).rglob("*")):
            relative = source.relative_to(shipped / name)
            if source.is_dir() or {"__pycache__", "data", ".env"} & set(relative.parts):
                continue
            target = folder / place / relative
            try:
                if written := not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(source, target)
                    target.chmod(0o755 if target.suffix == ".sh" else 0o644)
            except OSError as error:
                raise InputError(f"{target}: cannot write it: {error.strerror}") from None
            yield target, written
