"""Requests to bytes, and bytes to frames. pymodbus encodes and checks a frame; this finds it among noise."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from monitor.protocols.modbus.device import RegisterTable
from monitor.protocols.modbus.planning import RegisterRange

EXCEPTION = 0x80
"""Added to the function code of a refusal."""

_REQUESTS: dict[RegisterTable, Callable[..., ModbusPDU]] = {
    RegisterTable.COIL: ReadCoilsRequest,
    RegisterTable.DISCRETE: ReadDiscreteInputsRequest,
    RegisterTable.HOLDING: ReadHoldingRegistersRequest,
    RegisterTable.INPUT: ReadInputRegistersRequest,
}
_RTU_START = re.compile(rb"(?=.[\x01-\x04\x81-\x84])", re.DOTALL)
_RTU_OVERHEAD = 5
"""Unit, function, byte count or exception code, and CRC."""
_ASCII_FRAME = re.compile(rb":(?:[0-9A-Fa-f]{2}){4,}\r\n")
_LONGEST_ASCII_FRAME = 521


class Frame(NamedTuple):
    """One reply, and where it lies among the bytes that arrived."""

    start: int
    end: int
    unit: int
    pdu: bytes
    """Empty for the echo of a request, which two-wire adapters send back."""
    transaction: int = 0


class Framing(ABC):
    def __init__(self, framer: type[FramerBase]) -> None:
        self._framer = framer(DecodePDU(is_server=False))

    def request(self, unit: int, span: RegisterRange, transaction: int) -> bytes:
        read = _REQUESTS[span.table]
        return self._framer.buildFrame(
            read(dev_id=unit, transaction_id=transaction, address=span.address, count=span.count)
        )

    @abstractmethod
    def split(self, data: bytes) -> tuple[list[Frame], int]:
        """The sound frames, and where those bytes begin that may yet become one."""


class _Numbered(Framing):
    """That of Modbus TCP and UDP, whose header holds a transaction id."""

    def __init__(self) -> None:
        super().__init__(FramerSocket)

    def split(self, data: bytes) -> tuple[list[Frame], int]:
        frames, used = [], 0
        while used < len(data):
            size, unit, transaction, pdu = self._framer.decode(data[used:])
            if not pdu:
                break
            frames.append(Frame(used, used := used + size, unit, pdu, transaction))
        return frames, used


class _Rtu(Framing):
    """An echo is known by its bytes, since some requests would pass the CRC as replies too."""

    def __init__(self) -> None:
        super().__init__(FramerRTU)
        self._sent: set[bytes] = set()
        self._latest = self._header = b""

    def request(self, unit: int, span: RegisterRange, transaction: int) -> bytes:
        self._latest, self._header = super().request(unit, span, 0), bytes((unit, *span.shape))
        self._sent.add(self._latest)
        return self._latest

    def split(self, data: bytes) -> tuple[list[Frame], int]:
        frames: list[Frame] = []
        used, unfinished = 0, len(data) - 1
        while found := _RTU_START.search(data, used):
            start = found.start()
            rest, used = data[start:], start + 1
            size = _RTU_OVERHEAD + (0 if rest[1] & EXCEPTION or len(rest) < 3 else rest[2])
            if rest[: len(self._latest)] in self._sent:
                frames.append(Frame(start, start + len(self._latest), rest[0], b""))
            elif self._latest.startswith(rest) or (len(rest) < size and rest.startswith(self._header)):
                return frames, min(unfinished, start)  # its data might look like a frame
            elif len(rest) < size:
                unfinished = min(unfinished, start)
                continue
            elif FramerRTU.check_CRC(rest[: size - 2], int.from_bytes(rest[size - 2 : size])):
                frames.append(Frame(start, start + size, rest[0], rest[1 : size - 2]))
            else:
                continue
            used = frames[-1].end
            unfinished = max(used, len(data) - 1)
        return frames, unfinished


class _Ascii(Framing):
    def __init__(self) -> None:
        super().__init__(FramerAscii)
        self._sent: set[bytes] = set()

    def request(self, unit: int, span: RegisterRange, transaction: int) -> bytes:
        self._sent.add(request := super().request(unit, span, 0))
        return request

    def split(self, data: bytes) -> tuple[list[Frame], int]:
        frames = []
        for found in _ASCII_FRAME.finditer(data):
            _, unit, _, pdu = self._framer.decode(found[0])
            if pdu:
                frames.append(Frame(*found.span(), unit, b"" if found[0] in self._sent else pdu))
        unfinished = data.rfind(b":", max(data.rfind(b"\n"), len(data) - _LONGEST_ASCII_FRAME, 0))
        return frames, len(data) if unfinished < 0 else unfinished


FRAMINGS: dict[str, type[_Numbered | _Rtu | _Ascii]] = {"tcp": _Numbered, "rtu": _Rtu, "ascii": _Ascii}
