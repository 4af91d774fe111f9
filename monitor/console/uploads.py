"""Files that people send. They go to disk as they arrive, and stay while their questions are answered."""

import asyncio
import os
import re
import secrets
import shutil
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from aiohttp import BodyPartReader, web

from monitor.console.connections import IDLE_SECONDS
from monitor.plant.errors import InputError

MEGABYTE = 1_000_000
_KEPT = 5
_SPARE = 1000 * MEGABYTE
"""What an upload must leave free on the record's disk."""
_FLUSH_EVERY = 8 * MEGABYTE
"""So that the record's own flush, each second, never waits behind much of an upload."""
_CHUNK, _LONGEST_FIELD, _MOST_FIELDS = 256 * 1024, 16 * 1024, 50


def uploaded(data_dir: Path, token: str) -> Path:
    """The file that the field `upload` stands for, under the name that it came with."""
    folder = data_dir / "uploads" / token
    if re.fullmatch(r"[0-9a-f]{32}", token) and (path := next(folder.glob("*"), None)):
        return path
    raise InputError.of("file", "the upload is gone; choose the file again" if token else "choose a file")


async def receive(
    request: web.Request, data_dir: Path, largest: int, admit: Callable[[Mapping[str, str]], None]
) -> tuple[dict[str, str], InputError | None]:
    """The form's fields with `upload` for its file, and why that was refused if it was.

    `admit` sees the fields that come before the file, and nothing is stored unless it lets them pass.
    """
    given: dict[str, str] = {}
    async with asyncio.timeout(IDLE_SECONDS) as patience:

        async def chunks(part: BodyPartReader) -> AsyncIterator[bytes]:
            while not part.at_eof():
                patience.reschedule(asyncio.get_running_loop().time() + IDLE_SECONDS)
                yield await part.read_chunk(_CHUNK)

        async for part in await request.multipart():
            if not isinstance(part, BodyPartReader) or len(given) >= _MOST_FIELDS:
                raise ValueError("not a form")
            if not part.filename:
                given[part.name or ""] = await _text(chunks(part))
                continue
            admit(given)
            path = await asyncio.to_thread(_place_for, data_dir / "uploads", part.filename)
            try:
                with path.open("wb") as file:
                    async for data in chunks(part):
                        await asyncio.to_thread(_append, file, data, largest)
            except BaseException as error:
                shutil.rmtree(path.parent, ignore_errors=True)
                if isinstance(error, InputError):
                    return given, error
                raise
            given["upload"] = path.parent.name
    admit(given)
    return given, None


async def _text(chunks: AsyncIterator[bytes]) -> str:
    text = b""
    async for data in chunks:
        if len(text := text + data) > _LONGEST_FIELD:
            raise ValueError("too long a field")
    return text.decode()


def _place_for(uploads: Path, filename: str) -> Path:
    for old in sorted(uploads.glob("*"), key=lambda folder: folder.stat().st_mtime)[: 1 - _KEPT]:
        shutil.rmtree(old, ignore_errors=True)
    name = re.sub(r"[^\w .()+,=@-]", "_", re.split(r"[/\\]", unquote(filename))[-1])[-60:].strip(". ")
    (folder := uploads / secrets.token_hex(16)).mkdir(parents=True)
    return folder / (name or "upload")


def _append(file: BinaryIO, data: bytes, largest: int) -> None:
    if (size := file.tell() + len(data)) > largest:
        raise InputError.of("file", f"it is larger than the {largest // MEGABYTE} MB that can be uploaded")
    if size > MEGABYTE and shutil.disk_usage(file.name).free < _SPARE:
        raise InputError.of("file", "the server's disk is too full to take it and go on recording")
    file.write(data)
    if size % _FLUSH_EVERY < len(data):
        os.fsync(file.fileno())
