"""One daemon a data folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.plant.errors import InputError


@contextmanager
def sole_daemon(folder: Path) -> Iterator[None]:
    """The kernel drops the lock however the process ends, so a crash leaves nothing to clean up."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = os.open(folder / "daemon.lock", os.O_RDWR | os.O_CREAT, 0o644)
    except OSError as error:
        raise InputError(f"site.data_dir: cannot use {folder}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another woolwatch is already recording into {folder}") from None
        yield
    finally:
        os.close(file)
