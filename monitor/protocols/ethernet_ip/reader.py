"""A controller's tags, and whether its program runs.

A tag is read alone until it has given a number, and only then joins the batch. In a batch, pylogix reads
element 0 of an array whose type it has not yet learned, gives a short string's length in place of its text,
and fails as a whole for a bit that a word lacks.
"""

import math
import struct
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.plant.clock import Clock
from monitor.plant.measurements.scans import Mark, Quality
from monitor.protocols.driver import DeviceFault, RawValues
from monitor.protocols.ethernet_ip.controller import SUCCESS, Controller
from monitor.protocols.ethernet_ip.device import LogixDevice, TagSource

ASK_STATE_AGAIN = 600.0
"""Seconds for which a device that has never told its run state is not asked."""
_BATCH = 500
_TAGS_A_TIMEOUT = 50
_LONGEST_IDLE = 30.0
"""Seconds. A controller drops a connection that has been idle for about a minute."""

_UNKNOWN = "the controller has no such tag; check its spelling, and write a program's as Program:NAME.Tag"
_CAUSES = {
    "Path segment error": _UNKNOWN,
    "Path destination unknown": _UNKNOWN,
    "Privilege violation": "the tag's External Access is None; set it to Read Only",
    "Unknown error 255": "the controller refuses it; is an index past the end of the array?",
}
_ROCKWELL_CONTROLLER = (1, 14)
"""The vendor and device type of a CIP identity, whose status word then holds the mode."""
_MODES = {5: "faulted", 7: "in program mode"}
_MAJOR_FAULTS = 0x0C00


class TagReader:
    queueing = 0.0
    trouble = None

    def __init__(self, device: LogixDevice, sources: Sequence[TagSource], clock: Clock) -> None:
        self._device = device
        self._clock = clock
        self._tags = [source.tag for source in sources]
        self._controller: Controller | None = None
        self._identity: Controller | None = None
        """pylogix would end the tags' connection to ask for the run state."""
        self._tells_state = False
        self._state_due = -math.inf
        self._latest: dict[str, float | Mark] = {}
        self._batched: list[str] = []
        self._alone: list[str] = []
        self._refused: deque[str] = deque()

    async def read(self) -> RawValues:
        try:
            await self._read_tags()
            stopped = await self._stopped()
        except DeviceFault:
            await self.close()
            raise
        if self._device.scan > _LONGEST_IDLE:
            await self.close()
        if stopped:
            reason = f"the controller is {stopped}, so its values stand still"
            raise DeviceFault(reason, quality=Quality.STALE, answered=True)
        found = [self._latest[tag] for tag in self._tags]
        marks = {column: value for column, value in enumerate(found) if isinstance(value, Mark)}
        return RawValues(np.array([np.nan if isinstance(v, Mark) else v for v in found], float), marks)

    async def close(self) -> None:
        opened, self._controller, self._identity = (self._controller, self._identity), None, None
        for controller in filter(None, opened):
            await controller.close()

    async def _read_tags(self) -> None:
        if self._controller is None:
            self._batched, self._alone, self._refused = [], list(dict.fromkeys(self._tags)), deque()
            self._controller = Controller(self._device)
            await self._controller.connect()
        for first in range(0, len(self._batched), _BATCH):
            await self._read_batch(self._controller, self._batched[first : first + _BATCH])
        alone, self._alone = self._alone, []
        if self._refused:  # one a scan, so that many wrong tags do not slow the rest
            alone.append(self._refused.popleft())
        for tag in alone:
            self._latest[tag] = value = await read_alone(self._controller, tag)
            if not isinstance(value, Mark):
                self._batched.append(tag)
            elif value.quality is Quality.GOOD:
                self._alone.append(tag)
            else:
                self._refused.append(tag)

    async def _read_batch(self, controller: Controller, tags: list[str]) -> None:
        replies = await controller.call(lambda plc: plc.Read(tags), 1 + len(tags) // _TAGS_A_TIMEOUT)
        if [reply.TagName for reply in replies] != tags:
            raise DeviceFault("the reply does not hold one value for each tag")
        self._latest.update(zip(tags, map(_value_of, replies), strict=True))

    async def _stopped(self) -> str | None:
        """How the controller is, if it says that it does not run."""
        if self._clock.monotonic() < self._state_due:
            return None
        try:
            if self._identity is None:
                self._identity = Controller(self._device)
                await self._identity.connect(to_tags=False)
            reply = await self._identity.call(lambda plc: plc.GetModuleProperties(self._device.slot), 1)
            if (reply.Value.VendorID, reply.Value.DeviceID) != _ROCKWELL_CONTROLLER:
                raise DeviceFault("the controller no longer tells whether it runs")
        except DeviceFault:
            if self._tells_state:
                raise
            identity, self._identity = self._identity, None
            self._state_due = self._clock.monotonic() + ASK_STATE_AGAIN
            if identity:
                await identity.close()
            return None
        self._tells_state = True
        return "faulted" if reply.Value.Status & _MAJOR_FAULTS else _MODES.get(reply.Value.Status >> 4 & 0xF)


async def read_alone(controller: Controller, tag: str) -> float | Mark:
    """A tag's number, or else its text or the reason why there is neither."""

    def read(plc: Any) -> float | Mark:
        try:
            return _value_of(plc.Read(tag))
        except (TypeError, LookupError, struct.error):
            return Mark(Quality.BAD, "its type has no bits, or cannot be read")

    return await controller.call(read, timeouts=3)


def _value_of(reply: Any) -> float | Mark:
    value = reply.Value
    if reply.Status != SUCCESS:
        return Mark(Quality.BAD, f"{_CAUSES.get(reply.Status, 'the controller refuses it')} ({reply.Status})")
    if isinstance(value, (float, int)):
        return value
    if isinstance(value, str):
        return Mark(Quality.GOOD, value.partition("\0")[0].strip())
    if value is None:
        return Mark(Quality.BAD, "the word has no such bit")
    return Mark(Quality.BAD, "a structure where one value belongs; name a member, as in Tag.Member")
