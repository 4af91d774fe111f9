"""One daemon a data folder."""

import errno
import fcntl
import hashlib
import os
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from monitor.plant.errors import InputError
from monitor.plant.system.disk import hand_over, make_folder

_FILE = "daemon.lock"
_TRIES = 20
"""A command that asks whether a daemon runs holds the lock for an instant."""
_ours: set[Path] = set()


class DaemonLock:
    """The lock that keeps a second daemon out.

    It is on the folder, by a file in it, and on its path, for when the folder is taken away.

    The kernel drops both however the process ends, so a crash leaves nothing to clean up.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held = ExitStack()
        self._files: list[os.stat_result] = []

    def __enter__(self) -> Self:
        try:
            self._held.enter_context(name := socket.socket(socket.AF_UNIX))
            name.bind(_socket_name(self._folder))
            self.renew()
        except OSError as error:
            self._held.close()
            if error.errno in (errno.EADDRINUSE, errno.EWOULDBLOCK):
                raise InputError(f"another woolwatch already records into {self._folder}") from None
            raise InputError(f"site.data_dir: cannot use {self._folder}: {error.strerror}") from None
        _ours.add(self._folder)
        return self

    def __exit__(self, *_: object) -> None:
        _ours.discard(self._folder)
        self._held.close()

    def renew(self) -> None:
        """Lock whichever folder has the path now, making one if need be."""
        make_folder(self._folder)
        path = self._folder / _FILE
        if path.exists() and any(os.path.samestat(path.stat(), held) for held in self._files):
            return
        with ExitStack() as opened:
            opened.callback(os.close, file := os.open(path, os.O_RDONLY | os.O_CREAT, 0o644))
            hand_over(self._folder, path)
            for _ in range(_TRIES):
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.005)
            else:
                raise BlockingIOError(errno.EWOULDBLOCK, "another woolwatch is recording there")
            self._files.append(os.fstat(file))
            self._held.push(opened.pop_all())


def other_daemon_runs(folder: Path) -> bool:
    if folder in _ours:
        return False
    try:
        with (folder / _FILE).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _socket_name(folder: Path) -> str:
    """In Linux's abstract namespace. The root tells apart containers that share the host's network."""
    root = Path("/").stat()
    return f"\0woolwatch-{hashlib.sha256(os.fsencode(f'{root.st_dev} {root.st_ino} {folder}')).hexdigest()}"
