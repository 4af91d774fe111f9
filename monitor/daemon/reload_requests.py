"""A reload that gets an answer, which SIGHUP cannot give.

The socket is named for the config file, so that it is found when that file cannot be parsed. It lies in
Linux's abstract namespace: it needs no disk, and leaves nothing behind after a kill.
"""

import asyncio
import hashlib
import logging
import os
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path

from monitor.plant.errors import InputError

log = logging.getLogger(__name__)

ANSWER_WITHIN = 120.0
_TAKEN = "taken"


@asynccontextmanager
async def taking_requests(config: Path, reload: Callable[[], Awaitable[str | None]]) -> AsyncIterator[None]:
    """Answer `woolwatch reload` on a socket.

    `reload` gives the reason for a refusal. Those who could send the daemon a signal may ask.
    """

    async def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer):
            peer = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            allowed = struct.unpack("iII", peer)[1] in (0, os.geteuid())
            refusal = await reload() if allowed else "only root and the daemon's own user may reload it"
            writer.write((refusal or _TAKEN).encode(errors="replace"))

    try:
        server = await asyncio.start_unix_server(answer, _address(config))
    except OSError as error:
        log.warning("`woolwatch reload` will not work (%s); send SIGHUP instead", error.strerror)
        yield
    else:
        with closing(server):
            yield


def request_reload(config: Path) -> None:
    """Returns once the daemon runs on the config as it is on disk."""
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(ANSWER_WITHIN)
            link.connect(_address(config))
            with link.makefile("rb") as stream:
                said = stream.read().decode(errors="replace")
    except TimeoutError:
        raise InputError(f"the daemon gave no answer in {ANSWER_WITHIN:g} s; see its log") from None
    except OSError:
        raise InputError(f"no daemon is running with {config}") from None
    if said != _TAKEN:
        raise InputError("reload refused; the old config keeps running:", said or "the daemon is stopping")


def _address(config: Path) -> str:
    """By the folder's inode, since containers that share the host's network may use one path."""
    folder = config.absolute().parent.stat()
    name = os.fsencode(f"{folder.st_dev}/{folder.st_ino}/{config.name}")
    return f"\0woolwatch/{hashlib.sha256(name).hexdigest()[:32]}"
