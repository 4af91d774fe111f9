"""Writing files so that they outlast a loss of power, and the service can use them."""

import errno
import fcntl
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LOOK_EVERY = 0.002


def flush(*paths: Path) -> None:
    """A file's content, or the names in a folder."""
    for path in paths:
        file = os.open(path, os.O_RDONLY)
        try:
            os.fsync(file)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network shares cannot flush a folder
                raise
        finally:
            os.close(file)


def make_folder(folder: Path) -> None:
    """Make a folder durably, with any parents that it lacks."""
    lacking = [path for path in (folder.absolute(), *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    flush(*(path.parent for path in lacking))


@contextmanager
def locked(folder: Path, patience: float = 0) -> Iterator[None]:
    """Hold a folder's lock. Raises `BlockingIOError` if another has kept it for so many seconds."""
    file, deadline = os.open(folder, os.O_RDONLY), time.monotonic() + patience
    try:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_LOOK_EVERY)
        yield
    finally:
        os.close(file)


def write_key_file(data_dir: Path, path: Path, content: bytes, mode: int, *, replace: bool) -> None:
    """Write a key or a certificate.

    It appears whole. Without `replace` the first writer wins, so two processes end up with one key.
    """
    make_folder(path.parent)
    folders = [folder for folder in path.parents if data_dir in folder.parents]
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(content)
        draft.chmod(mode)
        hand_over(data_dir, draft, *folders)
        flush(draft)
        with suppress(FileExistsError):
            (os.replace if replace else os.link)(draft, path)
    flush(*folders, data_dir)


def hand_over(data_dir: Path, *paths: Path) -> None:
    """Give the data folder's files to its owner.

    After a command under `sudo`, the service must still be able to use what it made.
    """
    if os.geteuid() == 0:
        owner = data_dir.stat()
        for path in paths:
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
